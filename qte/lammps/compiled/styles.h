// Enters qte's styles into an instance of LAMMPS, and enters them again after `clear`.
#pragma once

#include "fix_qte.h"
#include "input.h"

#include <map>

inline bool replaces_charge_fixes = false;  // under `qte lmp --model`

// LAMMPS keeps the arguments of these to itself.
inline std::map<const Fix *, std::vector<std::string>> efield_words;
inline std::map<const LAMMPS *, std::string> restart_paths;

template <class Kind> Fix *create(LAMMPS *instance, int count, char **words) {
    return new Kind(instance, count, words);
}

inline Modify::FixCreator own_efield;
inline Fix *create_efield(LAMMPS *instance, int count, char **words) {
    Fix *fix = own_efield(instance, count, words);
    efield_words[fix].assign(words, words + count);
    return fix;
}

inline void enter_styles(LAMMPS *instance) {
    auto &fixes = *instance->modify->fix_map;
    fixes["qte"] = create<FixQte>;
    fixes[FixState::STYLE] = create<FixState>;
    if (fixes["efield"] != create_efield) own_efield = fixes["efield"];
    fixes["efield"] = create_efield;
    if (replaces_charge_fixes) {
        for (auto &[style, creator] : fixes)
            if (utils::strmatch(style, "^qeq/") || utils::strmatch(style, "^acks2/") || utils::strmatch(style, "^qtpie/"))
                creator = create<FixQte>;
        // Published inputs, and LAMMPS's own benchmark, still have ReaxFF's former name.
        auto &pairs = *instance->force->pair_map;
        for (const std::string suffix : {"", "/omp"})
            if (pairs.count("reaxff" + suffix)) pairs["reax/c" + suffix] = pairs["reaxff" + suffix];
    }
    fixes[FixMarker::STYLE] = create<FixMarker>;
}

// `clear` forgets the styles but not the commands, and no fix can be defined until one of these has made a box.
constexpr const char *BOX_MAKERS[] = {"create_box", "read_data", "read_restart"};

template <int N> struct BoxMaker {
    static inline Input::CommandCreator own;

    static Command *create(LAMMPS *instance) {
        enter_styles(instance);
        const Input *input = instance->input;
        if (BOX_MAKERS[N] == std::string("read_restart") && input->narg) restart_paths[instance] = input->arg[0];
        return own(instance);
    }

    static void wrap(LAMMPS *instance) {
        auto &creator = (*instance->input->command_map)[BOX_MAKERS[N]];
        if (creator == create) return;
        own = creator;
        creator = create;
        restart_paths.erase(instance);
    }
};

inline void install(LAMMPS *instance) {
    enter_styles(instance);
    BoxMaker<0>::wrap(instance), BoxMaker<1>::wrap(instance), BoxMaker<2>::wrap(instance);
}
