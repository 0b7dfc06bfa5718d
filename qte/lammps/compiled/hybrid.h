// Puts one pair style in the place of another, also inside a hybrid.
#pragma once

#include "caller.h"

// The pairs of its own types that a later pair_coeff of a hybrid has taken from this member.
inline std::vector<std::vector<int>> skipped_pairs(LAMMPS *instance, Pair *member) {
    Force *force = instance->force;
    char *name = force->pair == member ? nullptr : force->pair_match_ptr(member);
    if (!name || !member->allocated) return {};
    auto *hybrid = reinterpret_cast<PairHybrid *>(force->pair);
    const bool overlays =
        utils::strmatch(force->pair_style, "overlay") || utils::strmatch(force->pair_style, "scaled");
    const auto may_be_a_namesakes = [&](int i, int j) {
        for (int copy = 1; Pair *other = force->pair_match(name, 1, copy); copy++) {
            if (other == force->pair_match(name, 1, copy + 1)) break; // a lone member matches every number
            if (other != member && other->allocated && other->setflag[i][j]) return !overlays;
        }
        return false;
    };
    std::vector<std::vector<int>> found;
    for (int i = 1; i <= instance->atom->ntypes; i++)
        for (int j = i; j <= instance->atom->ntypes; j++)
            if (member->setflag[i][j] && (!hybrid->check_ijtype(i, j, name) || may_be_a_namesakes(i, j)))
                found.push_back({i, j});
    return found;
}

// Returns whether `old` was found. LAMMPS must be initialising its pair styles, and `next` is initialised too.
inline bool replace_pair(Force *force, Pair *old, Pair *next) {
    next->compute_flag = old->compute_flag, next->trim_flag = old->trim_flag;
    if (force->pair == old) {
        (force->pair = next)->init();
        return true;
    }
    auto *hybrid = reinterpret_cast<HybridMembers *>(force->pair);
    Pair **place = hybrid->place_of(force, old);
    if (!place) return false;
    Pair **begin = hybrid->members, **end = begin + hybrid->count;
    (*place = next)->init_style();
    // What the hybrid has concluded from its members when it was defined.
    hybrid->ghostneigh |= next->ghostneigh;
    for (auto size : {&Pair::comm_forward, &Pair::comm_reverse, &Pair::comm_reverse_off})
        hybrid->*size = std::max(hybrid->*size, next->*size);
    hybrid->no_virial_fdotr_compute =
        std::any_of(begin, end, [](Pair *member) { return member->no_virial_fdotr_compute; });
    return true;
}
