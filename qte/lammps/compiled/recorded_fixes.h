// Notes the arguments of some of LAMMPS's fixes, which keep them to themselves.
#pragma once

#include "caller.h"
#include "fix.h"
#include "former_name.h"

#include <map>
#include <utility>

inline std::map<const Fix *, Words> fix_words;
inline std::map<const Fix *, const Pair *> reaxff_at_definition;

// LAMMPS's own ReaxFF, if that is in use.
inline const Pair *lammps_reaxff(LAMMPS *instance) {
    const Pair *pair = instance->force->pair_match("^reax", 0);
    return dynamic_cast<const Caller *>(pair) ? nullptr : pair;
}

// qte reads the first two. The others look for LAMMPS's pair style only when they are defined.
constexpr const char *RECORDED[] = {"efield",       "setforce",     "qeq/reaxff",     "qeq/reaxff/omp",
                                    "qeq/reax",     "qeq/reax/omp", "qeq/rel/reaxff", "qtpie/reaxff",
                                    "acks2/reaxff", "acks2/reax"};

template <size_t N>
struct Recorder {
    static inline Modify::FixCreator own;

    static Fix *create(LAMMPS *instance, int count, char **words) {
        if (utils::strmatch(RECORDED[N], "/reax")) take_present_name(instance->force, count, words);
        Fix *fix = own(instance, count, words);
        fix_words[fix].assign(words, words + count);
        reaxff_at_definition[fix] = lammps_reaxff(instance);
        return fix;
    }

    static void wrap(Modify::FixCreatorMap &fixes) {
        const auto found = fixes.find(RECORDED[N]);
        if (found != fixes.end()) own = std::exchange(found->second, create);
    }
};

template <size_t... N>
void record_fixes(Modify::FixCreatorMap &fixes, std::index_sequence<N...>) {
    (Recorder<N>::wrap(fixes), ...);
}

// The arguments of a fix, from its ID on, if they were seen. An address may have been another fix's before.
inline Words words_of(const Fix *fix) {
    const auto found = fix_words.find(fix);
    const bool is_known = found != fix_words.end() && found->second[0] == fix->id &&
                          std::string(fix->style).rfind(found->second[2], 0) == 0;
    return is_known ? found->second : Words();
}

inline std::vector<char *> as_arguments(Words &words) {
    std::vector<char *> arguments;
    for (std::string &word : words) arguments.push_back(word.data());
    return arguments;
}

// LAMMPS's charge fixes use the list of the ReaxFF that they found. Once that has changed, they are defined anew.
inline void redefine_charge_fixes(LAMMPS *instance) {
    int *const masks = instance->atom->mask;
    for (int n = 0; n < instance->modify->nfix; n++) {
        const Fix *fix = instance->modify->fix[n];
        Words words = words_of(fix);
        if (words.empty() || dynamic_cast<const Caller *>(fix) || !utils::strmatch(fix->style, "/reax"))
            continue;
        if (reaxff_at_definition[fix] == lammps_reaxff(instance)) continue;
        words[2] = fix->style; // with its suffix
        // The group is emptied meanwhile, as a new fix would refuse the atoms of a NULL type that have joined.
        const std::vector<int> kept(masks, masks + instance->atom->nlocal);
        for (size_t i = 0; i < kept.size(); i++) masks[i] &= ~fix->groupbit;
        instance->modify->add_fix(words.size(), as_arguments(words).data(), 0);
        std::copy(kept.begin(), kept.end(), masks);
    }
}
