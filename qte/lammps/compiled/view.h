// What the C++ side and Python share. views.py declares the same, in the same order.
#pragma once

#include <cstdint>

// Python leaves LOCAL_FAILURE in place if it is interrupted, or if the other ranks know nothing of its error.
enum Status { LOCAL_FAILURE, SUCCESS, COMMON_FAILURE };

constexpr int COLUMNS = 9; // that travel with each atom; identity.py names them

struct View {
    // From LAMMPS, renewed for every event.
    int64_t serial, owned, with_ghosts, id_bytes, step, group_bit, threads;
    int64_t is_in_run, is_new_run, is_set_up, is_minimising, wants_energy_per_atom, wants_virial_per_atom;
    int64_t periodic[3];
    double timestep, cell[3][3];
    void *x, *f, *q, *type, *mask, *id, *molecule, *columns, *chi;
    void *evdwl, *ecoul, *extra_energies, *virial, *energy_per_atom, *virial_per_atom; // a pair style's
    // From Python.
    int64_t status, adds_terms, clears_charges;
    double heat, summary[3];
};
