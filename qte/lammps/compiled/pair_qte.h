// qte's pair styles. Python reads the arguments and evaluates the force field, on lists of its own.
#pragma once

#include "hybrid.h"
#include "memory.h"
#include "platform.h"
#include "recorded_fixes.h"
#include "zbl_lists.h"

#include <map>

// Goes to a folder for as long as it lives.
struct InFolder {
    const std::string home = platform::current_directory();
    explicit InFolder(const std::string &folder) { platform::chdir(folder); }
    ~InFolder() { platform::chdir(home); }
};

struct PairQte : Pair, Caller {
    // From Python: the cutoff, and what charge fixes extract. An array by type has an unused first place.
    std::map<std::string, std::vector<double>> values;
    bool is_overridden = false; // a later pair_coeff of a hybrid has taken some pairs of its types away
    const bool is_asked_for;    // by its own name

    // `spare` makes LAMMPS's style of the same force field, if this LAMMPS has one.
    PairQte(LAMMPS *owner, const char *force_field, int n_terms, Force::PairCreator spare, bool is_asked_for)
        : Pair(owner), Caller(owner), is_asked_for(is_asked_for), terms(n_terms), create_spare(spare) {
        single_enable = restartinfo = 0;
        one_coeff = manybody_flag = no_virial_fdotr_compute = 1;
        centroidstressflag = CENTROID_NOTAVAIL;
        nextra = n_terms, pvector = terms.data();
        define(force_field);
    }

    ~PairQte() override {
        if (allocated) memory->destroy(setflag), memory->destroy(cutsq);
    }

    void settings(int count, char **given) override {
        words = style_words = Words(given, given + count);
        style_folder = platform::current_directory();
        call("set_options");
    }

    void coeff(int count, char **given) override {
        words = coeff_words = Words(given, given + count);
        const int size = atom->ntypes + 1;
        if (count != 2 + size || words[0] != "*" || words[1] != "*")
            fail("pair_coeff needs `* *`, a file, and an element or NULL for each of the " +
                 std::to_string(atom->ntypes) + " atom types");
        coeff_folder = platform::current_directory();
        call("read_force_field");
        if (!allocated) {
            memory->create(setflag, size, size, "pair:setflag");
            memory->create(cutsq, size, size, "pair:cutsq");
            map = new int[size];
            allocated = 1;
        }
        map_element2type(count - 3, given + 3);
    }

    void init_style() override {
        is_prepared = false, list = nullptr;
        is_overridden = !skipped_pairs(lmp, this).empty();
        call("prepare_run");
        is_prepared = reply.empty();
        if (!is_prepared) give_way(reply);
        redefine_charge_fixes(lmp);
    }

    void setup() override { adopt_zbl_lists(lmp, list); }

    // Other commands rely on ghosts out to the force field's cutoff. They cost little, unlike a list.
    double init_one(int, int) override {
        if (is_prepared && force->pair != this) request_short_list(lmp, this);
        return values.count("ghost_cutoff") ? values["ghost_cutoff"][0] : 0;
    }

    void compute(int energy_flags, int virial_flags) override {
        ev_init(energy_flags, virial_flags);
        std::fill(terms.begin(), terms.end(), 0.0);
        call("compute");
    }

    void *extract(const char *name, int &rank) override {
        const auto found = values.find(name);
        if (found == values.end()) return nullptr;
        rank = found->second.size() > 1;
        return found->second.data();
    }

  private:
    std::vector<double> terms; // the vector of compute pair
    Words style_words, coeff_words;
    std::string style_folder, coeff_folder; // from which those name their files
    const Force::PairCreator create_spare;
    bool is_prepared = false;

    void renew_view() override {
        Caller::renew_view();
        show_tallies_of(this);
    }

    // LAMMPS's style takes over for good. This object is left behind, as LAMMPS is still inside its init().
    void give_way(const std::string obstacle) {
        const std::string message = "qte's pair style cannot serve this input, as " + obstacle;
        if (!create_spare) fail(message + ", and this LAMMPS lacks the package with its own");
        write_to_log(lmp, "LAMMPS's own pair style stays, as " + obstacle, is_asked_for);
        Pair *spare = create_spare(lmp);
        const InFolder as_at_style(style_folder);
        spare->settings(style_words.size(), as_arguments(style_words).data());
        const InFolder as_at_coeff(coeff_folder);
        spare->coeff(coeff_words.size(), as_arguments(coeff_words).data());
        if (!replace_pair(force, this, spare)) fail(message + ": run it with `qte lmp --pair lammps`");
        living.erase(view.serial);
    }
};
