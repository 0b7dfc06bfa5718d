// The functions that Python calls. build.py compiles this file for the user's LAMMPS and MPI.

#include "describe.h"
#include "region.h"
#include "variable.h"

#include <exception>
#include <numeric>

QTE_ASSERTIONS  // from views.py

// An exception must not unwind through Python, so its message is returned. Success is a null pointer.
template <class Work> static const char *guarded(Caller *caller, Work work) try {
    work();
    return nullptr;
} catch (const std::exception &failure) {
    caller->text = failure.what();
    return caller->text.c_str();
}

// Lets `work` accumulate forces from zero, and puts the atoms' own back.
template <class Work> static std::vector<double> forces_of(Atom *atom, Work work) {
    std::vector<double> kept(3 * size_t(atom->nlocal + atom->nghost));
    const auto swap = [&] { std::swap_ranges(kept.begin(), kept.end(), kept.empty() ? nullptr : atom->f[0]); };
    swap();
    work();
    swap();
    return kept;
}

static Pair *comb3_of(Caller *caller) { return caller->instance->force->pair_match("^comb3", 0); }

#pragma GCC visibility push(default)
extern "C" {

// Why this library does not fit the running LAMMPS and MPI, or a null pointer.
const char *qte_misfit(LAMMPS *instance, const char *build, const char *mpi) {
    if (build != std::string(QTE_BUILD)) return "it was built for another LAMMPS or MPI";
#if defined(OMPI_MAJOR_VERSION)
    if (mpi != std::string("Open MPI")) return "it was compiled with Open MPI's mpicxx, but another MPI is running";
#elif defined(MPICH_VERSION)
    if (mpi == std::string("Open MPI")) return "it was compiled with MPICH's mpicxx, but Open MPI is running";
#endif
    const auto finds = [&](const char *name, const void *member) { return lammps_extract_global(instance, name) == member; };
    const bool is_same = instance->num_ver == lammps_version(instance) && finds("nlocal", &instance->atom->nlocal) &&
                         finds("q_flag", &instance->atom->q_flag) && finds("ntimestep", &instance->update->ntimestep) &&
                         finds("xy", &instance->domain->xy) && finds("qqrd2e", &instance->force->qqrd2e);
    return is_same ? nullptr : "the headers are not those of this LAMMPS";
}

void qte_install(LAMMPS *instance, decltype(tell_python) callback, int replaces_fixes, int replaces_pairs) {
    tell_python = callback;
    install(instance, replaces_fixes, replaces_pairs);
}

int qte_is_living(int64_t serial) { return living.count(serial); }
int qte_communicator(Caller *caller) { return MPI_Comm_c2f(caller->instance->world); }
const char *qte_text(Caller *caller) { return caller->text.c_str(); }
const char *qte_words(Caller *caller) { return (caller->text = Json(caller->words).text).c_str(); }
const char *qte_describe(Caller *caller) { return (caller->text = describe(caller)).c_str(); }
void qte_reply(Caller *caller, const char *bytes, int64_t length) { caller->reply.assign(bytes, length); }

const void *qte_restored(Caller *caller, int64_t *length) {
    const std::string &restored = static_cast<FixQte *>(caller)->state->restored;
    *length = restored.size();
    return restored.data();
}

void qte_set_values(Caller *caller, const char *name, const double *values, int64_t count) {
    static_cast<PairQte *>(caller)->values[name].assign(values, values + count);
}

void qte_log(LAMMPS *instance, const char *message, int is_warning) {
    write_to_log(instance, message, is_warning);
}

void qte_update_ghosts(Caller *caller) { caller->instance->comm->forward_comm(static_cast<FixQte *>(caller)); }

const char *qte_variable(Caller *caller, const char *name, double *values) {
    return guarded(caller, [&] {
        LAMMPS *instance = caller->instance;
        Variable *variables = instance->input->variable;
        const int index = variables->find(name);
        if (index < 0 || !(variables->atomstyle(index) || variables->equalstyle(index)))
            throw std::runtime_error(std::string("there is no atom-style or equal-style variable ") + name);
        instance->modify->clearstep_compute();
        if (variables->atomstyle(index)) variables->compute_atom(index, 0, values, 1, 0);
        else std::fill_n(values, instance->atom->nlocal, variables->compute_equal(index));
        instance->modify->addstep_compute(instance->update->ntimestep + 1);
    });
}

const char *qte_region(Caller *caller, const char *name, bool *is_inside) {
    return guarded(caller, [&] {
        const Atom *atom = caller->instance->atom;
        Region *region = caller->instance->domain->get_region_by_id(name);
        if (!region) throw std::runtime_error(std::string("there is no region ") + name);
        region->prematch();
        for (int i = 0; i < atom->nlocal; i++) is_inside[i] = region->match(atom->x[i][0], atom->x[i][1], atom->x[i][2]);
    });
}

// The field of a fix efield at each atom, in V/Å: its force if all atoms had this charge, over the charge.
const char *qte_field(Caller *caller, const char *id, double charge, double *field) {
    return guarded(caller, [&] {
        LAMMPS *instance = caller->instance;
        Atom *atom = instance->atom;
        const auto apply = [&] { instance->modify->get_fix_by_id(id)->post_force(VIRIAL_NONE); };
        double *const torque = atom->torque && atom->nlocal ? atom->torque[0] : nullptr;
        const std::vector<double> torques(torque, torque + (torque ? 3 * atom->nlocal : 0));
        std::vector<double> charges(atom->nlocal, charge);
        std::swap_ranges(charges.begin(), charges.end(), atom->q);
        const auto forces = forces_of(atom, apply);
        std::swap_ranges(charges.begin(), charges.end(), atom->q);
        forces_of(atom, apply);  // so that the fix's sums are those of the real charges again
        std::copy(torques.begin(), torques.end(), torque);
        for (int n = 0; n < 3 * atom->nlocal; n++) field[n] = forces[n] / (charge * instance->force->qe2f);
    });
}

double qte_comb3_cutoff(Caller *caller) {
    const int types = caller->instance->atom->ntypes;
    double cutoff = 0;
    for (int type = 1; type <= types; type++)
        if (!PairInsides::skips(comb3_of(caller), type)) cutoff = std::max(cutoff, comb3_of(caller)->init_one(type, type));
    return cutoff;
}

// Returns whether this LAMMPS gives COMB3's ∂U/∂q. With a null `gradient` it only tells that.
int qte_comb3_gradient(Caller *caller, double *gradient) {
    static const auto compute = comb3_gradient();
    int group = 0;
    if (compute && gradient) compute(comb3_of(caller), gradient, group);
    return compute != nullptr;
}

// This rank's energy and sum of squared forces, at the present charges.
const char *qte_comb3_evaluate(Caller *caller, double *found) {
    return guarded(caller, [&] {
        Pair *pair = comb3_of(caller);
        const WithoutTallyComputes unseen(pair);
        const auto forces = forces_of(caller->instance->atom, [&] { pair->compute(ENERGY_GLOBAL, VIRIAL_NONE); });
        found[0] = pair->eng_vdwl + pair->eng_coul;
        found[1] = std::inner_product(forces.begin(), forces.end(), forces.begin(), 0.0);
    });
}
}
#pragma GCC visibility pop
