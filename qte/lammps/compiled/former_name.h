// Published inputs, and LAMMPS's own benchmark, still call ReaxFF reax/c, which LAMMPS no longer knows.
#pragma once

#include "caller.h"
#include "modify.h"

#include <utility>

// LAMMPS's charge fixes look for the present name, which has as many letters. `words` are a command's.
inline void take_present_name(Force *force, int count, char **words) {
    for (int n = 3; n < count; n++)
        if (utils::strmatch(words[n], "^reax/c")) std::copy_n("reaxff", 6, words[n]);
    if (Pair *pair = force->pair_match("^reax/c", 0)) std::copy_n("reaxff", 6, force->pair_match_ptr(pair));
}

// So compute pair must go by that name too.
inline Modify::ComputeCreator own_compute_pair;
inline Compute *create_compute_pair(LAMMPS *instance, int count, char **words) {
    if (count > 3 && utils::strmatch(words[3], "^reax/c")) take_present_name(instance->force, count, words);
    return own_compute_pair(instance, count, words);
}

inline void enter_former_name(LAMMPS *instance, bool keeps_charge_fixes) {
    auto &pairs = *instance->force->pair_map;
    for (const std::string suffix : {"", "/omp"})
        if (pairs.count("reaxff" + suffix)) pairs["reax/c" + suffix] = pairs["reaxff" + suffix];
    auto &creator = (*instance->modify->compute_map)["pair"];
    if (keeps_charge_fixes && creator != create_compute_pair)
        own_compute_pair = std::exchange(creator, create_compute_pair);
}
