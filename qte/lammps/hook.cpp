// A fix that calls back into Python just before the pair style acts. hook.py compiles it for the user's LAMMPS.

#include "atom.h"
#include "comm.h"
#include "error.h"
#include "fix.h"
#include "force.h"
#include "lammps.h"
#include "modify.h"
#include "pair.h"

#include <algorithm>
#include <exception>
#include <numeric>
#include <string>
#include <vector>

using namespace LAMMPS_NS;

// The flag stays 0 if Python is interrupted, whereas a return value would be undefined.
using Callback = void (*)(int *succeeded);

struct Hook : Fix {
    Callback callback = nullptr;
    std::string message;

    Hook(LAMMPS *instance, int count, char **words) : Fix(instance, count, words) { comm_forward = 1; }

    int setmask() override { return FixConst::PRE_FORCE | FixConst::MIN_PRE_FORCE | FixConst::PRE_FORCE_RESPA; }
    void pre_force(int) override { call(); }
    void setup_pre_force(int) override { call(); }
    void min_pre_force(int) override { call(); }
    void setup_pre_force_respa(int, int) override { call(); }

    int pack_forward_comm(int count, int *atoms, double *buffer, int, int *) override {
        std::transform(atoms, atoms + count, buffer, [this](int i) { return atom->q[i]; });
        return count;
    }
    void unpack_forward_comm(int count, int first, double *buffer) override {
        std::copy_n(buffer, count, atom->q + first);
    }

    void call() {
        int succeeded = 0;
        if (callback) callback(&succeeded);
        MPI_Allreduce(MPI_IN_PLACE, &succeeded, 1, MPI_INT, MPI_MIN, world);
        if (!succeeded) error->all(FLERR, "qte_stop: qte supplied no charges");
    }

    // Evaluates the pair style and puts the forces back. An exception must not unwind through Python.
    const char *evaluate(double *energy, double *squared_forces) try {
        const size_t size = 3 * size_t(atom->nlocal + atom->nghost);
        double *forces = size ? atom->f[0] : nullptr;
        const std::vector<double> saved(forces, forces + size);
        std::fill_n(forces, size, 0.0);
        force->pair->compute(ENERGY_GLOBAL, VIRIAL_NONE);
        *energy = force->pair->eng_vdwl + force->pair->eng_coul;
        *squared_forces = std::inner_product(forces, forces + size, forces, 0.0);
        std::copy(saved.begin(), saved.end(), forces);
        return nullptr;
    } catch (const std::exception &failure) {
        message = failure.what();
        return message.c_str();
    }

    void update_ghosts() { comm->forward_comm(this); }
    Pair *pair() { return force->pair; }
};

extern "C" {
void qte_register(LAMMPS *instance) {
    (*instance->modify->fix_map)["qte/hook"] = [](LAMMPS *owner, int count, char **words) -> Fix * {
        return new Hook(owner, count, words);
    };
}
Hook *qte_connect(LAMMPS *instance, Callback callback) {
    auto *hook = static_cast<Hook *>(instance->modify->get_fix_by_id("qte"));
    hook->callback = callback;
    return hook;
}
const char *qte_evaluate(Hook *hook, double *energy, double *squares) { return hook->evaluate(energy, squares); }
void qte_update_ghosts(Hook *hook) { hook->update_ghosts(); }
Pair *qte_pair(Hook *hook) { return hook->pair(); }
double qte_cutoff(Hook *hook) { return hook->pair()->cutforce; }
}
