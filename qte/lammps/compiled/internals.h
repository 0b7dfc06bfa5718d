// All that qte takes from LAMMPS's insides, beyond what its installed headers and its manual promise.
// Read this file first when a new LAMMPS comes out, and then add that to TESTED. misfit.h checks the headers, and
// each guess below checks what it finds before it is trusted. commands.h, recorded_fixes.h and bond_output.h
// also put creators of their own in LAMMPS's tables of styles, and zbl_lists.h relinks its neighbour lists.
#pragma once

#include "error.h"
#include "force.h"
#include "lammps.h"
#include "modify.h"
#include "neighbor.h"
#include "pair.h"

#include <algorithm>
#include <cmath>
#include <dlfcn.h>
#include <stdexcept>
#include <string>
#include <unistd.h>
#include <utility>
#include <vector>

using namespace LAMMPS_NS;

// The stable releases that qte is tested with, oldest first. installation.py reads this line.
constexpr int TESTED[] = {20240829, 20250722};

inline bool is_tested(const LAMMPS *instance) {
    return std::count(std::begin(TESTED), std::end(TESTED), instance->num_ver);
}

// Whether a guessed pointer leads to memory. The system tells so when it is asked to copy from there.
template <class Item>
bool is_readable(const Item *items, size_t count = 1) {
    int ends[2];
    if (pipe(ends)) return items;
    const auto *bytes = reinterpret_cast<const char *>(items);
    const bool is_so =
        write(ends[1], bytes, 1) == 1 && write(ends[1], bytes + count * sizeof(Item) - 1, 1) == 1;
    close(ends[0]), close(ends[1]);
    return is_so;
}

// Differences between versions

// Since 2025 an error quotes the last line of the input, unless it is told not to.
template <class E>
[[noreturn]] decltype(void(E::NOLASTLINE)) raise_error(E *error, bool is_common, const std::string &message) {
    if (is_common) error->all(FLERR, E::NOLASTLINE, message);
    error->one(FLERR, E::NOLASTLINE, message);
}
template <class... None>
[[noreturn]] void raise_error(Error *error, bool is_common, const std::string &message, None...) {
    if (is_common) error->all(FLERR, message);
    error->one(FLERR, message);
}

// Protected members

struct PairInsides : Pair {
    // Of a many-body style: its elements, and for each type a place among them, or −1 for NULL.
    static char **elements_of(Pair *pair) { return pair->*&PairInsides::elements; }
    static const int *places_of(Pair *pair) { return pair->*&PairInsides::map; }
    static bool skips(Pair *pair, int type) { return places_of(pair)[type] < 0; }
    // LAMMPS numbers all pair styles that it makes.
    static int serial(Pair *pair) { return pair->*&PairInsides::instance_me; }
    static bool is_threaded(Pair *pair) { return pair->*&PairInsides::suffix_flag & OPENMP_SUFFIX; }
    static constexpr int OPENMP_SUFFIX = 4;
};

// While it lives, compute pe/tally and its like do not see what the pair style evaluates.
class WithoutTallyComputes {
    struct Access : Pair {
        static int &count_of(Pair *pair) { return pair->*&Access::num_tally_compute; }
    };
    int &count;
    const int kept;

  public:
    explicit WithoutTallyComputes(Pair *pair)
        : count(Access::count_of(pair)), kept(std::exchange(count, 0)) {}
    ~WithoutTallyComputes() { count = kept; }
};

// The indices of the lists that LAMMPS rebuilds, in that order.
struct RebuiltLists : Neighbor {
    static int *begin(Neighbor *neighbor) { return neighbor->*&RebuiltLists::plist; }
    static int &count(Neighbor *neighbor) { return neighbor->*&RebuiltLists::npair_perpetual; }
};

// The fixes' parts of a restart file, which LAMMPS drops when it is next set up, as delete_atoms does.
struct RestoredStates : Modify {
    static const char *of_style(Modify *modify, const std::string &style) {
        for (int n = 0; n < modify->nfix_restart_global; n++)
            if ((modify->*&RestoredStates::style_restart_global)[n] == style)
                return (modify->*&RestoredStates::state_restart_global)[n];
        return nullptr;
    }
};

// Classes whose headers are not installed

// LAMMPS exports these functions.
namespace LAMMPS_NS {
class PairHybrid {
  public:
    int check_ijtype(int, int, char *); // whether a member of that name has this pair of types
};

class NeighRequest {
  public:
    void set_cutoff(double);
};
} // namespace LAMMPS_NS

// The class of pair_style hybrid begins with these members.
struct HybridMembers : Pair {
    int count;
    Pair **members;

    // Where the hybrid keeps this member; a null pointer if it has not these members, or not here.
    Pair **place_of(Force *force, Pair *member) {
        const auto is_known = [&](Pair *pair) { return force->pair_match_ptr(pair); };
        if (count < 1 || count > 1000 || !is_readable(members, count)) return nullptr;
        if (!std::all_of(members, members + count, is_known)) return nullptr;
        Pair **place = std::find(members, members + count, member);
        return place == members + count ? nullptr : place;
    }
};

// The class of pair_style reaxff begins with members of these types.
struct ReaxffMembers : Pair {
    int flags[2];
    void *tables[3];
    std::vector<std::string> names;

    // The name that pair_coeff gave a type; empty unless there is one for each type.
    static std::string name_of(Pair *pair, int type, int types) {
        const auto &names = reinterpret_cast<ReaxffMembers *>(pair)->names;
        if (names.size() != size_t(types + 1) || !is_readable(names.data(), names.size())) return "";
        const std::string &name = names[type];
        return is_readable(name.data()) && name.size() < 100 ? name : "";
    }
};

// The style lets others extract only the softness, which is general parameter 35. The taper is 12 and 13.
struct ReaxffGeneral {
    double taper_start, cutoff, bond_softness;

    ReaxffGeneral(const LAMMPS *instance, Pair *pair) {
        int rank;
        const auto *softness = static_cast<double *>(pair->extract("bond_softness", rank));
        const double *general = softness ? softness - 35 : nullptr;
        // Seen from any other place, the two would not be a taper of a likely length.
        const auto is_taper = [](double start, double end) {
            return end > 4 && end < 25 && std::abs(start) < 1;
        };
        if (!is_tested(instance) && !(is_readable(general, 36) && is_taper(general[12], general[13])))
            throw std::runtime_error("cannot tell the taper of this LAMMPS's own ReaxFF: use reaxff/qte");
        taper_start = general[12], cutoff = general[13], bond_softness = general[35];
    }
};

// double PairComb3::combqeq(double *gradient, int &group) gives ∂U/∂q. It is null without that style.
using Comb3Gradient = double (*)(Pair *, double *, int &);
inline Comb3Gradient comb3_gradient() {
    return reinterpret_cast<Comb3Gradient>(dlsym(RTLD_DEFAULT, "_ZN9LAMMPS_NS9PairComb37combqeqEPdRi"));
}

// lammpsplugin_t, as LAMMPS's manual lists its members.
struct PluginRecord {
    const char *version, *style, *name, *info, *author;
    Force::PairCreator creator;
    void *handle;
};
