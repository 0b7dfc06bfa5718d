"""The smooth part erf(αr)/r of the exact Coulomb sum, over all atoms and images however far."""
