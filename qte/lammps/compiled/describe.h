// What LAMMPS is set up to do, as JSON for setup.py.
#pragma once

#include "compute.h"
#include "neighbor.h"
#include "styles.h"

#include <cmath>
#include <cstdio>

struct Json {
    std::string text;

    Json() : text("null") {}
    Json(double number) {
        char digits[32];
        snprintf(digits, sizeof digits, "%.17g", number);
        text = std::isfinite(number) ? digits : "null";
    }
    Json(int number) : Json(double(number)) {}
    Json(const char *word) : Json(std::string(word ? word : "")) {}
    Json(const std::string &word) : text("\"") {
        for (char letter : word)
            text += letter == '"' || letter == '\\' ? std::string{'\\', letter} : std::string{letter};
        text += '"';
    }
    template <class Item>
    Json(const std::vector<Item> &items) : text("[") {
        for (const Item &item : items) text += (text.size() > 1 ? "," : "") + Json(item).text;
        text += ']';
    }
    Json(const std::map<std::string, Json> &entries) : text("{") {
        for (const auto &[key, value] : entries)
            text += (text.size() > 1 ? "," : "") + Json(key).text + ":" + value.text;
        text += '}';
    }
};
using List = std::vector<Json>;
using Object = std::map<std::string, Json>;

// The elements of a many-body style by type, as pair_coeff spells them.
inline List elements_by_type(Pair *pair, int types) {
    char **names = PairInsides::elements_of(pair);
    const int *places = PairInsides::places_of(pair);
    List found;
    for (int type = 1; names && places && type <= types; type++)
        found.push_back(places[type] < 0 ? "NULL" : names[places[type]]);
    return found;
}

inline List reaxff_elements_by_type(Pair *pair, int types) {
    List found;
    for (int type = 1; type <= types; type++)
        found.push_back(PairInsides::skips(pair, type) ? "NULL" : ReaxffMembers::name_of(pair, type, types));
    return found;
}

// How far an atom of each type acts. LAMMPS knows that once a run has begun.
inline List cutoffs_by_type(Pair *pair, int types) {
    List found;
    for (int i = 1; pair->cutsq && pair->setflag && i <= types; i++) {
        double square = 0;
        for (int j = 1; j <= types; j++)
            if (pair->setflag[std::min(i, j)][std::max(i, j)]) square = std::max(square, pair->cutsq[i][j]);
        found.push_back(std::sqrt(square));
    }
    return found;
}

inline Json describe_own_pair(const std::string &style, PairQte *pair, int types) {
    Object values;
    for (const auto &[name, numbers] : pair->values)
        values[name] = numbers.size() > 1 ? Json(List(numbers.begin() + 1, numbers.end())) : Json(numbers[0]);
    return Object{{"style", style},
                  {"serial", double(pair->view.serial)},
                  {"is_overridden", pair->is_overridden},
                  {"is_computed", pair->compute_flag},
                  {"is_asked_for", pair->is_asked_for},
                  {"elements", elements_by_type(pair, types)},
                  {"values", values}};
}

inline Json describe_pair(LAMMPS *instance, const std::string &style, Pair *pair) {
    const int types = instance->atom->ntypes;
    int rank;
    const auto extract = [&](const char *name) { return static_cast<double *>(pair->extract(name, rank)); };
    Object found{{"style", style}, {"is_computed", pair->compute_flag}};
    if (!pair->allocated || utils::strmatch(style, "^hybrid")) return found;
    if (auto *own = dynamic_cast<PairQte *>(pair)) return describe_own_pair(style, own, types);
    const bool is_reaxff = utils::strmatch(style, "^reax"), is_streitz = style == "coul/streitz";
    found["is_threaded"] = PairInsides::is_threaded(pair);
    found["cutoffs"] = cutoffs_by_type(pair, types);
    found["has_coulomb_cutoff"] = extract("cut_coul") != nullptr;
    found["elements"] = is_reaxff ? reaxff_elements_by_type(pair, types) : elements_by_type(pair, types);
    if (!is_reaxff && !is_streitz) return found;

    Object values;
    for (auto name : {"chi", "eta", "gamma", "bcut_acks2", "zeta", "zcore"})
        if (const double *by_type = extract(name)) values[name] = List(by_type + 1, by_type + 1 + types);
    if (is_reaxff) {
        const auto [taper_start, cutoff, bond_softness] = ReaxffGeneral(instance, pair);
        values.insert({{"taper_start", taper_start}, {"cutoff", cutoff}, {"bond_softness", bond_softness}});
    } else if (const double *alpha = extract("alpha")) {
        values.insert({{"alpha", *alpha}, {"cutoff", *extract("cut_coul")}});
    }
    found["values"] = values;
    return found;
}

// A hybrid, then its members in their order.
inline List describe_pairs(LAMMPS *instance) {
    Force *force = instance->force;
    if (!force->pair) return {};
    std::map<int, Json> members;
    for (const auto &entry : *force->pair_map)
        for (int copy : {1, 2})
            if (Pair *member = force->pair_match(entry.first, 1, copy); member && member != force->pair)
                members[PairInsides::serial(member)] = describe_pair(instance, entry.first, member);
    List found{describe_pair(instance, force->pair_style, force->pair)};
    for (const auto &member : members) found.push_back(member.second);
    return found;
}

inline Object describe_exclusions(LAMMPS *instance) {
    const Neighbor *neighbor = instance->neighbor;
    const Atom *atom = instance->atom;
    List types, groups;
    for (int n = 0; n < neighbor->nex_type; n++)
        types.push_back(List{neighbor->ex1_type[n], neighbor->ex2_type[n]});
    for (int n = 0; n < neighbor->nex_group; n++)
        groups.push_back(List{neighbor->ex1_group[n], neighbor->ex2_group[n]});
    // nspecial counts an atom's neighbours up to 1, 2 and 3 bonds away. A flag of 0 takes them out of the list.
    std::set<int> special;
    for (int i = 0; atom->molecular == Atom::MOLECULAR && i < atom->nlocal; i++)
        for (int bonds = 0; bonds < 3; bonds++)
            if (!neighbor->special_flag[bonds + 1] &&
                atom->nspecial[i][bonds] > (bonds ? atom->nspecial[i][bonds - 1] : 0))
                special.insert(atom->type[i]);
    const Force *force = instance->force;
    bool drops_bonded_pairs = false;
    for (int bonds : {1, 2, 3})
        drops_bonded_pairs |= !force->special_lj[bonds] && !force->special_coul[bonds];
    Pair *reaxff = instance->force->pair_match("^reax", 0);
    return {{"types", types},
            {"skipped_by_reaxff", reaxff ? Json(skipped_pairs(instance, reaxff)) : Json(List())},
            {"drops_bonded_pairs", drops_bonded_pairs},
            {"groups", groups},
            {"molecule_groups", List(neighbor->ex_mol_group, neighbor->ex_mol_group + neighbor->nex_mol)},
            {"included_group", neighbor->includegroup},
            {"special_types", List(special.begin(), special.end())}};
}

inline std::string describe(Caller *self) {
    LAMMPS *instance = self->instance;
    const Atom *atom = instance->atom;
    const Modify *modify = instance->modify;
    List masses, fixes, computes;
    for (int type = 1; type <= atom->ntypes; type++)
        masses.push_back(atom->mass && atom->mass_setflag[type] ? atom->mass[type] : 0.0);
    for (int n = 0; n < modify->nfix; n++) {
        const Fix *fix = modify->fix[n];
        const auto *caller = dynamic_cast<const Caller *>(fix);
        if (!fix || caller == self || dynamic_cast<const FixState *>(fix) ||
            dynamic_cast<const FixMarker *>(fix))
            continue;
        fixes.push_back(Object{{"id", fix->id},
                               {"style", fix->style},
                               {"group_bit", fix->groupbit},
                               {"words", words_of(fix)},
                               {"serial", caller ? double(caller->view.serial) : 0},
                               {"moves_atoms", fix->time_integrate}});
    }
    for (int n = 0; n < modify->ncompute; n++)
        computes.push_back(Object{{"id", modify->compute[n]->id}, {"style", modify->compute[n]->style}});
    return Json(Object{{"units", instance->update->unit_style},
                       {"dimension", instance->domain->dimension},
                       {"integrator", instance->update->integrate_style},
                       {"has_ids", atom->tag_enable},
                       {"has_charges", atom->q_flag},
                       {"has_molecules", atom->molecule_flag},
                       {"has_bonds", atom->nbonds > 0},
                       {"has_bond_types", atom->nbondtypes > 0},
                       {"has_kspace", instance->force->kspace != nullptr},
                       {"has_kokkos", instance->kokkos != nullptr},
                       {"is_restarted", instance->restart_ver > 0},
                       {"restart_path", records[instance].restart_path},
                       {"words", self->words},
                       {"masses", masses},
                       {"pairs", describe_pairs(instance)},
                       {"fixes", fixes},
                       {"computes", computes},
                       {"exclusions", describe_exclusions(instance)}})
        .text;
}
