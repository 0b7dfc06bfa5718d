// The fix: it tells Python when charges are due, and carries qte's per-atom columns along with the atoms.
#pragma once

#include "caller.h"
#include "fix.h"
#include "fix_state.h"
#include "kspace.h"
#include "library.h"
#include "modify.h"

// Does nothing, but has a style that pair_style reaxff accepts as its charge fix.
struct FixMarker : Fix {
    static constexpr auto ID = "qte_marker", STYLE = "qeq/reax/marker";
    using Fix::Fix;
    int setmask() override { return 0; }
};

struct FixQte : Fix, Caller {
    std::vector<double> columns, chi;
    FixState *state = nullptr;
    bool has_started = false, owes_terms = false;

    FixQte(LAMMPS *owner, int count, char **given)
        : Fix(owner, count, given), Caller(owner, Words(given, given + count)) {
        if (modify->get_fix_by_id(FixState::ID)) fail("there is a qte fix already: unfix that one first");
        scalar_flag = extscalar = ecouple_flag = global_freq = 1;
        vector_flag = 1, size_vector = 3, extvector = 0;
        peratom_flag = peratom_freq = 1, size_peratom_cols = 0;
        comm_forward = create_attribute = 1;
        maxexchange = COLUMNS + 1;
        grow_arrays(atom->nmax);
        define("fix");
        atom->add_callback(Atom::GROW);
    }

    ~FixQte() override {
        atom->delete_callback(id, Atom::GROW);
        for (int i = 0; view.clears_charges && atom->q && i < atom->nlocal; i++)
            if (columns[i * COLUMNS] > 0) atom->q[i] = 0;
        for (auto companion : {FixState::ID, FixMarker::ID})
            if (modify->get_fix_by_id(companion)) modify->delete_fix(companion);
    }

    void post_constructor() override {
        if (utils::strmatch(style, "^acks2")) acks2_style = style;
        hide_acks2_style(!records[lmp].command.empty());
        state = static_cast<FixState *>(add_companion(FixState::ID, FixState::STYLE));
        state->owner = this;
        if (std::string(style) == "qte" || !acks2_style.empty())
            add_companion(FixMarker::ID, FixMarker::STYLE);
        call("start");
        std::string().swap(state->restored);
        has_started = true;
    }

    // LAMMPS's ReaxFF would take a fix of that style for LAMMPS's own class. So the style shows only between the
    // commands that set ReaxFF up, where `fix` needs it to define this fix again.
    void hide_acks2_style(bool is_hidden) {
        if (acks2_style.empty()) return;
        delete[] style;
        style = utils::strdup(is_hidden ? "qte" : acks2_style);
    }

    int setmask() override {
        using namespace FixConst;
        return PRE_FORCE | MIN_PRE_FORCE | PRE_FORCE_RESPA | PRE_REVERSE | MIN_PRE_REVERSE | POST_FORCE |
               MIN_POST_FORCE | FINAL_INTEGRATE | FINAL_INTEGRATE_RESPA | POST_RUN;
    }

    void init() override {
        if (!has_started) fail("the definition of this fix failed: unfix it");
        view.is_new_run = 1;
        insist_on_full_energy();
    }

    // Every evaluation is a trial, as Monte Carlo fixes and line searches make them too.
    void pre_force(int) override { evaluate(false); }
    void min_pre_force(int) override { evaluate(false); }
    void setup_pre_force(int) override { evaluate(true); }
    void pre_force_respa(int, int level, int) override {
        if (is_outermost(level)) evaluate(false);
    }
    void setup_pre_force_respa(int, int level) override {
        if (view.is_new_run) evaluate(true);
        owes_terms = view.adds_terms && is_outermost(level);
    }

    // Added terms precede all fixes that use the total force. Monte Carlo fixes call only post_force.
    void pre_reverse(int energy_flags, int virial_flags) override {
        // Under `pair_modify compute no`, nothing else clears the tallies.
        if (owes_terms && !force->pair->compute_flag) force->pair->compute_dummy(energy_flags, virial_flags);
        add_terms();
    }
    void min_pre_reverse(int energy_flags, int virial_flags) override {
        pre_reverse(energy_flags, virial_flags);
    }
    void setup_pre_reverse(int energy_flags, int virial_flags) override {
        pre_reverse(energy_flags, virial_flags);
    }
    void post_force(int) override { add_terms(); }
    void min_post_force(int) override { add_terms(); }

    void setup(int) override { call("accept"); }
    void min_setup(int) override { call("accept"); }
    void final_integrate() override { call("accept"); }
    void final_integrate_respa(int level, int) override {
        if (is_outermost(level)) call("accept");
    }
    void post_run() override { call("finish"); }

    double compute_scalar() override { return view.heat; }
    double compute_vector(int index) override { return view.summary[index]; }
    double memory_usage() override { return sizeof(double) * double(columns.size() + chi.size()); }

    void grow_arrays(int room) override {
        columns.resize(size_t(room + 1) * COLUMNS);
        chi.resize(room + 1);
        vector_atom = chi.data();
    }
    void set_arrays(int i) override {
        std::fill_n(row(i), COLUMNS, 0.0);
        chi[i] = 0;
    }
    // LAMMPS only ever moves an atom. Its old place is cleared, as fix append/atoms fills one without a word.
    void copy_arrays(int from, int to, int is_deletion) override {
        if (from != to) std::copy_n(row(from), COLUMNS, row(to));
        chi[to] = chi[from];
        if (from != to || is_deletion) set_arrays(from);
    }
    int pack_exchange(int i, double *buffer) override {
        *std::copy_n(row(i), COLUMNS, buffer) = chi[i];
        return COLUMNS + 1;
    }
    int unpack_exchange(int i, double *buffer) override {
        std::copy_n(buffer, COLUMNS, row(i));
        chi[i] = buffer[COLUMNS];
        return COLUMNS + 1;
    }
    int pack_forward_comm(int count, int *atoms, double *buffer, int, int *) override {
        std::transform(atoms, atoms + count, buffer, [this](int i) { return atom->q[i]; });
        return count;
    }
    void unpack_forward_comm(int count, int first, double *buffer) override {
        std::copy_n(buffer, count, atom->q + first);
    }

  private:
    std::string acks2_style; // if the fix replaces one of LAMMPS's of that kind

    double *row(int i) { return &columns[size_t(i) * COLUMNS]; }

    Fix *add_companion(const std::string &name, const std::string &kind) {
        return modify->add_fix(name + " all " + kind, 0);
    }

    bool is_outermost(int level) {
        return level + 1 == *static_cast<int *>(lammps_extract_global(lmp, "respa_levels"));
    }

    // These fixes ask the pair style alone for a trial's energy, unless it cannot tell that of a single pair.
    void insist_on_full_energy() {
        for (int n = 0; n < modify->nfix && force->pair && force->pair->single_enable; n++) {
            if (!utils::strmatch(modify->fix[n]->style, "^gcmc") &&
                !utils::strmatch(modify->fix[n]->style, "^widom"))
                continue;
            call("plan_ahead");
            if (!view.adds_terms) return;
            force->pair->single_enable = 0;
            modify->fix[n]->init();
            force->pair->single_enable = 1;
        }
    }

    void evaluate(bool is_set_up) {
        // After write_restart or write_data, the first step of `run … pre no` is new but no set-up.
        const bool is_time_step = update->whichflag == 1 && !update->setupflag;
        view.is_set_up = is_set_up || (view.is_new_run && !is_time_step);
        owes_terms = false;
        call("evaluate");
        view.is_new_run = 0;
        owes_terms = view.adds_terms;
        if (atom->q) comm->forward_comm(this);
        if (force->kspace) force->kspace->qsum_qsq(0);
    }

    void add_terms() {
        if (owes_terms) call("add_terms");
        owes_terms = false;
    }

    void renew_view() override {
        Caller::renew_view();
        view.is_in_run = update->whichflag != 0;
        view.group_bit = groupbit, view.columns = columns.data(), view.chi = chi.data();
        if (force->pair) show_tallies_of(force->pair);
    }
};
