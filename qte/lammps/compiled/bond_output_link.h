// What ties one command of bond_output.h to Python.
#pragma once

#include "pair_qte.h"

#include <memory>
#include <optional>
#include <utility>

// What these commands share with Python beyond the View. views.py declares the same.
struct OutputView {
    // From LAMMPS, renewed for every event.
    int64_t pair_serial, types, is_between_runs;
    double origin[3];
    void *mass_by_type, *mass_by_atom, *molecule_numbers;
    // From Python.
    int64_t interval, lists_bonds, next_sample, next_deletion;
};

// The styles reaxff/… were formerly called reax/c/…, which has as many letters.
inline std::string with_former_name(const std::string &style) { return "reax/c" + style.substr(6); }
inline std::string with_present_name(const std::string &style) { return "reaxff" + style.substr(6); }

// An array as LAMMPS wants it, with a pointer to each row.
struct Rows {
    static constexpr int WIDTH = 3;
    int count = 0;
    std::vector<double> numbers;
    std::vector<double *> starts;

    void assign(const double *given, int rows) {
        count = rows;
        numbers.resize(size_t(rows + 1) * WIDTH), starts.resize(rows + 1);
        std::copy_n(given, size_t(rows) * WIDTH, numbers.data());
        for (int n = 0; n <= rows; n++) starts[n] = &numbers[size_t(n) * WIDTH];
    }
};

struct OutputLink : Caller {
    OutputView output{};
    Rows by_atom, by_bond;  // of the compute
    bool has_files = false; // with records of whichever class does the work now

    OutputLink(LAMMPS *owner, const char *role, int count, char **given, int group_bit)
        : Caller(owner, Words(given, given + count)), role(role) {
        view.group_bit = group_bit;
    }

    // Leaves LAMMPS's class in `own` if LAMMPS's pair style is in use, and otherwise makes Python's listener.
    // Returns whether that was a change.
    template <class Creators, class Base>
    bool choose(const Creators &creators, std::unique_ptr<Base> &own) {
        const bool hands_over = reaxff() && !dynamic_cast<PairQte *>(reaxff());
        // LAMMPS's fix reaxff/species keeps a pointer to the pair style, and would crash under another.
        const int choice = !hands_over ? -1 : role == "reaxff/species" ? PairInsides::serial(reaxff()) : 0;
        if (chosen == choice) return false;
        own.reset(), chosen.reset();
        if (std::exchange(has_files, false)) define("reaxff/files"), call("set_aside");
        if (hands_over)
            own.reset(create(creators));
        else
            define(role);
        chosen = choice;
        return true;
    }

    void require_reaxff() {
        if (!reaxff()) fail(words[2] + " needs pair_style reaxff");
    }

  private:
    const std::string role;
    std::optional<int> chosen;

    Pair *reaxff() const { return instance->force->pair_match("^reax", 0, 1); }

    template <class Creators>
    auto create(const Creators &creators) {
        Words given = words;
        given[2] = with_present_name(words[2]);
        if (!creators.count(given[2])) fail("this LAMMPS has no " + given[2] + " for its own pair style");
        return creators.at(given[2])(instance, given.size(), as_arguments(given).data());
    }

    void renew_view() override {
        Caller::renew_view();
        const Atom *atom = instance->atom;
        const auto *pair = dynamic_cast<PairQte *>(reaxff());
        output.pair_serial = pair ? pair->view.serial : 0, output.types = atom->ntypes;
        output.is_between_runs = instance->update->whichflag == 0;
        output.mass_by_type = atom->mass, output.mass_by_atom = atom->rmass;
        std::copy_n(instance->domain->boxlo, 3, output.origin);
    }
};

#pragma GCC visibility push(default)
extern "C" {
OutputView *qte_output_view(Caller *caller) { return &static_cast<OutputLink *>(caller)->output; }

void qte_output_rows(Caller *caller, const double *by_atom, const double *by_bond, int64_t bonds) {
    auto *link = static_cast<OutputLink *>(caller);
    link->by_atom.assign(by_atom, link->view.owned), link->by_bond.assign(by_bond, bonds);
}
}
#pragma GCC visibility pop
