// The functions that Python calls. build.py compiles this file for the user's LAMMPS and MPI.

#include "describe.h"
#include "misfit.h"
#include "region.h"
#include "variable.h"

#include <exception>
#include <numeric>

QTE_ASSERTIONS // from views.py

    // An exception must not unwind through Python, so its message is returned. Success is a null pointer.
    template <class Work>
    static const char *guarded(Caller *caller, Work work) try {
    work();
    return nullptr;
} catch (const std::exception &failure) {
    caller->text = failure.what();
    return caller->text.c_str();
}

// Lets `work` accumulate forces from zero, and puts the atoms' own back.
template <class Work>
static std::vector<double> forces_of(Atom *atom, Work work) {
    std::vector<double> kept(3 * size_t(atom->nlocal + atom->nghost));
    const auto swap = [&] {
        std::swap_ranges(kept.begin(), kept.end(), kept.empty() ? nullptr : atom->f[0]);
    };
    swap();
    work();
    swap();
    return kept;
}

static Pair *comb3_of(Caller *caller) { return caller->instance->force->pair_match("^comb3", 0); }

#pragma GCC visibility push(default)
extern "C" {

// Why this library does not fit the running LAMMPS, or a null pointer.
const char *qte_misfit(LAMMPS *instance) {
    static std::string cause;
    const char *name = differing_class(instance);
    return name ? (cause = std::string("the class ") + name + " differs from its header").c_str() : nullptr;
}

// plugin.cpp calls this. What is enrolled shows in `plugin list`, and LAMMPS restores it after `clear`.
void qte_plug_in(LAMMPS *instance, void *handle, void (*enrol)(PluginRecord *, LAMMPS *),
                 decltype(connect_to_python) connector) {
    connect_to_python = connector;
    PluginRecord styles[] = {
        {instance->version, "pair", "reaxff/qte", "ReaxFF and fix qte", "qte", PairMaker<0>::create<true>,
         handle},
        {instance->version, "pair", "comb3/qte", "COMB3", "qte", PairMaker<2>::create<true>, handle}};
    for (PluginRecord &style : styles)
        if (!instance->force->pair_map->count(style.name)) enrol(&style, instance);
    plug_in(instance);
}

void qte_install(LAMMPS *instance, decltype(tell_python) callback, int replaces_fixes, int replaces_pairs) {
    tell_python = callback;
    install(instance, replaces_fixes, replaces_pairs);
}

int qte_is_living(int64_t serial) { return living.count(serial); }
int qte_is_untested(Caller *caller) { return !is_tested(caller->instance); }
int qte_ranks(Caller *caller) { return caller->instance->comm->nprocs; }
#ifdef QTE_WITHOUT_MPI
int qte_communicator(Caller *) { return 0; }
#else
int qte_communicator(Caller *caller) { return MPI_Comm_c2f(caller->instance->world); }
#endif
const char *qte_text(Caller *caller) { return caller->text.c_str(); }
const char *qte_words(Caller *caller) { return (caller->text = Json(caller->words).text).c_str(); }
const char *qte_describe(Caller *caller) {
    return guarded(caller, [&] { caller->text = describe(caller); });
}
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

void qte_update_ghosts(Caller *caller) {
    caller->instance->comm->forward_comm(static_cast<FixQte *>(caller));
}

const char *qte_variable(Caller *caller, const char *name, double *values) {
    return guarded(caller, [&] {
        LAMMPS *instance = caller->instance;
        Variable *variables = instance->input->variable;
        const int index = variables->find(name);
        if (index < 0 || !(variables->atomstyle(index) || variables->equalstyle(index)))
            throw std::runtime_error(std::string("there is no atom-style or equal-style variable ") + name);
        instance->modify->clearstep_compute();
        if (variables->atomstyle(index))
            variables->compute_atom(index, 0, values, 1, 0);
        else
            std::fill_n(values, instance->atom->nlocal, variables->compute_equal(index));
        instance->modify->addstep_compute(instance->update->ntimestep + 1);
    });
}

const char *qte_region(Caller *caller, const char *name, bool *is_inside) {
    return guarded(caller, [&] {
        const Atom *atom = caller->instance->atom;
        Region *region = caller->instance->domain->get_region_by_id(name);
        if (!region) throw std::runtime_error(std::string("there is no region ") + name);
        region->prematch();
        for (int i = 0; i < atom->nlocal; i++)
            is_inside[i] = region->match(atom->x[i][0], atom->x[i][1], atom->x[i][2]);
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
        forces_of(atom, apply); // so that the fix's sums are those of the real charges again
        std::copy(torques.begin(), torques.end(), torque);
        for (int n = 0; n < 3 * atom->nlocal; n++) field[n] = forces[n] / (charge * instance->force->qe2f);
    });
}

double qte_comb3_cutoff(Caller *caller) {
    const int types = caller->instance->atom->ntypes;
    double cutoff = 0;
    for (int type = 1; type <= types; type++)
        if (!PairInsides::skips(comb3_of(caller), type))
            cutoff = std::max(cutoff, comb3_of(caller)->init_one(type, type));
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
        const auto forces =
            forces_of(caller->instance->atom, [&] { pair->compute(ENERGY_GLOBAL, VIRIAL_NONE); });
        found[0] = pair->eng_vdwl + pair->eng_coul;
        found[1] = std::inner_product(forces.begin(), forces.end(), forces.begin(), 0.0);
    });
}
}
#pragma GCC visibility pop
