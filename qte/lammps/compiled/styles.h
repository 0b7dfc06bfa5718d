// Enters qte's styles into an instance of LAMMPS, and enters them again after `clear`.
#pragma once

#include "bond_output.h"
#include "fix_qte.h"
#include "input.h"
#include "on_demand.h"
#include "pair_qte.h"
#include "platform.h"

#include <map>

inline void require_python(LAMMPS *instance) {
    if (!records[instance].has_python) connect(instance);
}

template <class Kind>
Fix *create(LAMMPS *instance, int count, char **words) {
    require_python(instance);
    return new Kind(instance, count, words);
}

// The pair styles of LAMMPS that qte has too, with the length of their vector in compute pair.
struct Counterpart {
    const char *style, *force_field;
    int n_terms;
    bool is_always_first; // qte's style is made in any case, and Python decides whether it gives way
};
constexpr Counterpart COUNTERPARTS[] = {
    {"reaxff", "reaxff", 14, false}, {"reaxff/omp", "reaxff", 14, false}, {"comb3", "comb3", 0, true}};

template <int N>
struct PairMaker {
    static inline Force::PairCreator lammps_own;

    template <bool is_asked_for>
    static Pair *create(LAMMPS *instance) {
        require_python(instance);
        const Counterpart &style = COUNTERPARTS[N];
        return new PairQte(instance, style.force_field, style.n_terms, lammps_own, is_asked_for);
    }

    static void enter(LAMMPS *instance) {
        auto &pairs = *instance->force->pair_map;
        const std::string name = COUNTERPARTS[N].style;
        if (pairs.count(name) && pairs[name] != create<false>) lammps_own = pairs[name];
        pairs[name + "/qte"] = create<true>;
        if (!records[instance].has_python) return;
        if (records[instance].replaces_pair_styles || COUNTERPARTS[N].is_always_first)
            pairs[name] = create<false>;
    }
};

inline void enter_pair_styles(LAMMPS *instance) {
    PairMaker<0>::enter(instance), PairMaker<1>::enter(instance), PairMaker<2>::enter(instance);
    auto &pairs = *instance->force->pair_map;
    pairs["reax/c/qte"] = pairs["reaxff/qte"], pairs["reax/c/omp/qte"] = pairs["reaxff/omp/qte"];
    if (records[instance].has_python) enter_former_name(instance, !records[instance].replaces_charge_fixes);
}

// Between `clear` and the next box, pair_style knows only LAMMPS's own styles.
inline void tell_of_early_pair_style(LAMMPS *instance) {
    Force *force = instance->force;
    const bool is_wanted = records[instance].replaces_pair_styles || has_suffix_qte(instance);
    if (!is_wanted || force->pair_map->count("reaxff/qte")) return;
    if (force->pair_match("^reaxff", 0) || force->pair_match("^comb3", 0))
        write_to_log(instance,
                     "LAMMPS's own pair style stays: after `clear`, qte's is known only once there is "
                     "a box. Put pair_style after this command",
                     false);
}

// The charge fixes that qte has under the suffix qte, with the same model. options.py reads their arguments.
constexpr const char *CHARGE_FIXES[] = {"qeq/reaxff",   "qeq/reax",       "acks2/reaxff", "acks2/reax",
                                        "qtpie/reaxff", "qeq/rel/reaxff", "qeq/shielded", "qeq/comb"};

inline void enter_styles(LAMMPS *instance) {
    enter_pair_styles(instance);
    if (records[instance].has_python) enter_bond_output(instance);
    auto &fixes = *instance->modify->fix_map;
    fixes["qte"] = create<FixQte>;
    for (const std::string style : CHARGE_FIXES)
        fixes[style + "/qte"] = fixes[style + "/omp/qte"] = create<FixQte>;
    fixes[FixState::STYLE] = create<FixState>;
    if (!fixes.count(FixMarker::STYLE)) {
        // A fix that qte has not seen may lie where an earlier instance had one of the same name.
        for (const Fix *unseen : instance->modify->get_fix_list()) fix_words.erase(unseen);
        record_fixes(fixes, std::make_index_sequence<std::size(RECORDED)>());
    }
    if (records[instance].replaces_charge_fixes) {
        for (auto &[style, creator] : fixes)
            if (utils::strmatch(style, "^qeq/") || utils::strmatch(style, "^acks2/") ||
                utils::strmatch(style, "^qtpie/"))
                creator = create<FixQte>;
    }
    fixes[FixMarker::STYLE] = create<FixMarker>;
}

// `clear` forgets the styles but not the commands, and no fix can be defined until one of these has made a box.
inline void before_command(LAMMPS *instance) {
    Record &record = records[instance];
    const std::string &name = record.command[0];
    // LAMMPS's own charge fix would go on using a ReaxFF that another pair style has replaced.
    if ((name == "run" || name == "minimize") && !instance->force->pair_match("^reax", 0))
        redefine_charge_fixes(instance);
    if (name != "create_box" && name != "read_data" && name != "read_restart") return;
    tell_of_early_pair_style(instance);
    enter_styles(instance);
    if (has_suffix_qte(instance)) require_python(instance); // the bond output may precede the pair style
    if (!instance->domain->box_exist) record.restart_path = record.restored = "";
}

inline void after_command(LAMMPS *instance, const Words &command, bigint first_step) {
    Record &record = records[instance];
    if (command[0] == "read_restart") {
        const std::string &path = command[1];
        record.restart_path = path[0] == '/' ? path : platform::current_directory() + "/" + path;
        const char *state = RestoredStates::of_style(instance->modify, FixState::STYLE);
        record.restored = state ? FixState::content_of(state) : "";
    } else if (instance->update->ntimestep != first_step) {
        std::string().swap(record.restored); // the atoms have gone on without their history
    }
}

inline void note_running_command(LAMMPS *instance, Words command) {
    for (int n = 0; n < instance->modify->nfix; n++)
        if (auto *fix = dynamic_cast<FixQte *>(instance->modify->fix[n]))
            fix->hide_acks2_style(!command.empty());
    records[instance].command = std::move(command);
}

// For the plugin: qte's names, but nothing in the place of LAMMPS's styles.
inline void plug_in(LAMMPS *instance) {
    watch_commands(instance);
    enter_styles(instance);
}

// For Python.
inline void install(LAMMPS *instance, bool replaces_charge_fixes, bool replaces_pair_styles) {
    plug_in(instance);
    records[instance].has_python = true;
    records[instance].replaces_charge_fixes |= replaces_charge_fixes;
    records[instance].replaces_pair_styles |= replaces_pair_styles;
    enter_styles(instance);
}
