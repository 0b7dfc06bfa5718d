// Spares ZBL in a hybrid the cost of a list as long as the force field's cutoff.
//
// LAMMPS picks ZBL's pairs from a parent list, which it builds out to the longest cutoff of any member even if
// no member uses it. So qte's style asks for a short list, and makes that the parent. No result changes.
#pragma once

#include "hybrid.h"
#include "neigh_list.h"
#include "neighbor.h"

inline std::vector<Pair *> zbl_members(Force *force) {
    std::vector<Pair *> found;
    for (int copy = 1; Pair *member = force->pair_match("^zbl", 0, copy); copy++) {
        if (!found.empty() && member == found.back()) break; // a lone member matches every number
        found.push_back(member);
    }
    return found;
}

// To be called after the hybrid's init_style, which would make the request one for `own`'s types alone.
inline void request_short_list(LAMMPS *instance, Pair *own) {
    constexpr double LARGEST_VOLUME =
        1e8; // Å³; in a larger box the finer bins would cost more than they save
    const double *edges = instance->domain->prd;
    Neighbor *neighbor = instance->neighbor;
    if (!is_tested(instance)) return; // the lists are too intricate to check, and only time is at stake
    if (neighbor->style != Neighbor::BIN || edges[0] * edges[1] * edges[2] > LARGEST_VOLUME) return;
    // LAMMPS disregards a cutoff that equals the shortest it knows. And it keeps a list from the last run, with
    // that run's skin, unless the request has changed.
    const double margin = 0.01 * (1 + neighbor->skin);

    double longest = 0;
    for (Pair *zbl : zbl_members(instance->force)) {
        double cutoff = 0;
        bool has_all_pairs = true;
        for (int i = 1; zbl->allocated && i <= instance->atom->ntypes; i++)
            for (int j = i; j <= instance->atom->ntypes; j++)
                if (zbl->setflag[i][j])
                    cutoff = zbl->init_one(i, j) + margin;
                else
                    has_all_pairs = false;
        NeighRequest *request = neighbor->find_request(zbl);
        if (request && has_all_pairs) request->set_cutoff(cutoff); // its list has no parent
        longest = std::max(longest, cutoff);
    }
    if (!longest) return;
    NeighRequest *request = neighbor->find_request(own);
    (request ? request : neighbor->add_request(own))->set_cutoff(longest);
}

// To be called once the lists exist. It leaves them as they are if anything but ZBL has a use for the parent.
inline void adopt_zbl_lists(LAMMPS *instance, NeighList *short_list) {
    Neighbor *neighbor = instance->neighbor;
    std::vector<NeighList *> children;
    for (Pair *zbl : zbl_members(instance->force))
        if (zbl->list && zbl->list->listskip) children.push_back(zbl->list);
    if (!short_list || short_list->listcopy || short_list->listfull || children.empty()) return;
    NeighList *parent = children[0]->listskip;
    if (parent == short_list || parent->requestor_type != NeighList::NONE) return;
    for (int n = 0; n < neighbor->nlist; n++) {
        const NeighList *list = neighbor->lists[n];
        const bool is_child = std::count(children.begin(), children.end(), list);
        if (list->listcopy == parent || list->listfull == parent || is_child != (list->listskip == parent))
            return;
    }
    int *begin = RebuiltLists::begin(neighbor), *end = begin + RebuiltLists::count(neighbor);
    int *of_parent = std::find(begin, end, parent->index),
        *of_short = std::find(begin, end, short_list->index);
    if (of_parent == end || of_short == end) return;
    const auto [earlier, later] = std::minmax({of_parent, of_short});
    *earlier = short_list->index;
    std::copy(later + 1, end, later);
    RebuiltLists::count(neighbor)--;
    for (NeighList *child : children) child->listskip = short_list;
}
