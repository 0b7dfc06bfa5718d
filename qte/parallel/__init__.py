"""Who holds which atom: decomposition, ghosts, mirror and ledger exchange. Only this package knows MPI."""
