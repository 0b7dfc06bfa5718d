// The base of every style that has a listener in Python. An event is the name of one of its methods.
#pragma once

#include "atom.h"
#include "comm.h"
#include "domain.h"
#include "internals.h"
#include "update.h"
#include "utils.h"
#include "view.h"

#include <algorithm>
#include <set>
#include <string>
#include <vector>

using Words = std::vector<std::string>;

struct Caller;
inline void (*tell_python)(Caller *, View *, LAMMPS *, const char *event);
inline std::set<int64_t> living; // A destructor may outlive Python, which therefore has to ask.

inline void write_to_log(LAMMPS *instance, const std::string &message, bool is_warning) {
    if (instance->comm->me != 0) return;
    if (is_warning)
        instance->error->warning(FLERR, "qte: " + message);
    else
        utils::logmesg(instance, "qte: " + message + "\n");
}

struct Caller {
    LAMMPS *const instance;
    View view{};
    Words words;       // the arguments of the latest command
    std::string reply; // from Python: what the method returned, or the message of an error
    std::string text;  // for Python

    explicit Caller(LAMMPS *owner, Words given = {}) : instance(owner), words(std::move(given)) {
        static int64_t so_far = 0;
        living.insert(view.serial = ++so_far);
    }
    virtual ~Caller() noexcept(false) { living.erase(view.serial); }

    // Has Python make the listener. loading.py has a class for each role.
    void define(const std::string &role) {
        text = role;
        call("define");
    }

    // All ranks call this together.
    void call(const char *event) {
        renew_view();
        view.status = LOCAL_FAILURE;
        reply = "interrupted";
        tell_python(this, &view, instance, event);
        if (view.status == COMMON_FAILURE) fail(reply);
        if (view.status == LOCAL_FAILURE) raise_error(instance->error, false, "qte: " + reply);
    }

    [[noreturn]] void fail(const std::string &message) {
        raise_error(instance->error, true, "qte: " + message);
    }

  protected:
    virtual void renew_view() {
        const Atom *atom = instance->atom;
        const Domain *domain = instance->domain;
        const Update *update = instance->update;
        view.owned = atom->nlocal, view.with_ghosts = atom->nlocal + atom->nghost;
        view.id_bytes = sizeof(tagint), view.threads = instance->comm->nthreads;
        view.step = update->ntimestep, view.timestep = update->dt;
        view.is_minimising = update->whichflag == 2;
        std::copy_n(domain->periodicity, 3, view.periodic);
        for (int axis = 0; axis < 3; axis++) view.cell[axis][axis] = domain->prd[axis];
        view.cell[1][0] = domain->triclinic ? domain->xy : 0;
        view.cell[2][0] = domain->triclinic ? domain->xz : 0;
        view.cell[2][1] = domain->triclinic ? domain->yz : 0;
        view.x = atom->x ? atom->x[0] : nullptr, view.f = atom->f ? atom->f[0] : nullptr, view.q = atom->q;
        view.type = atom->type, view.mask = atom->mask, view.id = atom->tag, view.molecule = atom->molecule;
    }

    void show_tallies_of(Pair *pair) {
        view.evdwl = &pair->eng_vdwl, view.ecoul = &pair->eng_coul, view.extra_energies = pair->pvector;
        view.virial = pair->virial;
        view.energy_per_atom = pair->eatom, view.virial_per_atom = pair->vatom ? pair->vatom[0] : nullptr;
        view.wants_energy_per_atom = pair->eflag_atom, view.wants_virial_per_atom = pair->vflag_atom;
    }
};
