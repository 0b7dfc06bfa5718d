// Under the plugin, Python starts only when an input asks for qte. Until then LAMMPS has only new names.
#pragma once

#include "caller.h"
#include "lmppython.h"

#include <cstring>

// plugin.cpp's function that starts Python and has it call qte_install. It returns what went wrong, if anything.
inline const char *(*connect_to_python)(void *instance, bool (*let_lammps_start)(void *));

// A LAMMPS with the PYTHON package has its own way to start Python, on which its commands rely.
inline bool let_lammps_start(void *instance) {
    Python *python = static_cast<LAMMPS *>(instance)->python;
    if (!python->is_enabled()) return false;
    python->init();
    return true;
}

// All ranks call this together.
inline void connect(LAMMPS *instance) {
    const char *failure = connect_to_python(instance, let_lammps_start);
    int failures = failure != nullptr;
#ifndef QTE_WITHOUT_MPI
    MPI_Allreduce(MPI_IN_PLACE, &failures, 1, MPI_INT, MPI_SUM, instance->world);
#endif
    if (failure)
        raise_error(instance->error, failures == instance->comm->nprocs, std::string("qte: ") + failure);
}

// Whether `-sf qte` or the command `suffix qte` is in force.
inline bool has_suffix_qte(const LAMMPS *instance) {
    const auto is_qte = [](const char *suffix) { return suffix && !strcmp(suffix, "qte"); };
    return instance->suffix_enable && (is_qte(instance->suffix) || is_qte(instance->suffix2));
}
