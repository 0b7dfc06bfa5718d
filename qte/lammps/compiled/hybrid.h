// Puts one pair style in the place of another, also inside a hybrid.
#pragma once

#include "caller.h"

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
