// fix reaxff/bonds, fix reaxff/species and compute reaxff/atom. Under qte's ReaxFF, Python does their work.
// Under LAMMPS's, each hands over to LAMMPS's class of the same name. They choose anew before every run.
#pragma once

#include "bond_output_link.h"
#include "command.h"
#include "compute.h"
#include "fix.h"
#include "group.h"
#include "input.h"
#include "library.h"
#include "modify.h"

#include <map>

inline std::map<std::string, Modify::FixCreator> own_output_fixes;
inline std::map<std::string, Modify::ComputeCreator> own_output_computes;

struct FixBonds : Fix {
    OutputLink link;
    std::unique_ptr<Fix> own; // LAMMPS's class, while LAMMPS's pair style is in use
    bool has_written = false;

    FixBonds(LAMMPS *instance, int count, char **words, const char *role = "reaxff/bonds")
        : Fix(instance, count, words), link(instance, role, count, words, groupbit) {}

    int setmask() override { return FixConst::END_OF_STEP; }
    void post_constructor() override { choose(); }
    void init() override {
        link.require_reaxff();
        choose();
        if (own) forward([&] { own->init(); });
    }
    void setup(int flags) override {
        if (own)
            own->setup(flags);
        else if (!has_written)
            end_of_step();
        has_written = link.has_files = true;
    }
    void end_of_step() override { own ? own->end_of_step() : link.call("after_forces"); }

  protected:
    void choose() {
        if (!link.choose(own_output_fixes, own)) return;
        if (own)
            forward([&] { own->post_constructor(); });
        else
            take_settings_from_python();
    }

    virtual void take_settings_from_python() { nevery = link.output.interval, dynamic_group_allow = 1; }

    // LAMMPS reads these members from this object, and not from the one that does the work.
    template <class Work>
    void forward(Work work) {
        work();
        nevery = own->nevery, global_freq = own->global_freq, peratom_freq = own->peratom_freq;
        comm_forward = own->comm_forward, dynamic_group_allow = own->dynamic_group_allow;
        next_reneighbor = own->next_reneighbor, vector_atom = own->vector_atom;
    }
};

struct FixSpecies : FixBonds {
    static constexpr int WIDTH = 7, IS_DOOMED = 6; // of the columns that travel with each atom
    std::vector<double> columns, molecules;

    FixSpecies(LAMMPS *instance, int count, char **words)
        : FixBonds(instance, count, words, "reaxff/species") {
        vector_flag = 1, size_vector = 2, extvector = 0;
        peratom_flag = 1, size_peratom_cols = 0;
        force_reneighbor = create_attribute = 1, next_reneighbor = -1;
        maxexchange = WIDTH + 1;
        grow_arrays(atom->nmax);
        atom->add_callback(Atom::GROW);
    }
    ~FixSpecies() override { atom->delete_callback(id, Atom::GROW); }

    int setmask() override {
        using namespace FixConst;
        return POST_INTEGRATE | POST_INTEGRATE_RESPA | PRE_EXCHANGE | POST_FORCE | POST_FORCE_RESPA;
    }
    void setup(int flags) override {
        if (own)
            forward([&] { own->setup(flags); });
        else
            link.call("set_up");
        link.has_files = true;
    }
    void post_force(int) override {
        if (!own && update->ntimestep + 1 == link.output.next_sample) link.call("after_forces");
    }
    void post_integrate() override {
        if (own) return forward([&] { own->post_integrate(); });
        if (update->ntimestep == link.output.next_sample) link.call("after_move");
        next_reneighbor = link.output.next_deletion;
    }
    void post_force_respa(int flags, int level, int) override {
        if (is_outermost(level)) post_force(flags);
    }
    void post_integrate_respa(int level, int) override {
        if (!own && is_outermost(level)) post_integrate();
    }
    void pre_exchange() override {
        if (!own && update->ntimestep == link.output.next_deletion) delete_doomed_atoms();
    }
    double compute_vector(int index) override {
        return own ? own->compute_vector(index) : link.view.summary[index];
    }

    void grow_arrays(int room) override {
        columns.resize(size_t(room + 1) * WIDTH), molecules.resize(room + 1);
        link.view.columns = columns.data(), link.output.molecule_numbers = molecules.data();
        if (!own) vector_atom = molecules.data();
    }
    void set_arrays(int i) override { std::fill_n(row(i), WIDTH, 0.0), molecules[i] = 0; }
    void copy_arrays(int from, int to, int is_deletion) override {
        if (from != to) std::copy_n(row(from), WIDTH, row(to)), molecules[to] = molecules[from];
        if (from != to || is_deletion) set_arrays(from);
    }
    int pack_exchange(int i, double *buffer) override {
        *std::copy_n(row(i), WIDTH, buffer) = molecules[i];
        return WIDTH + 1;
    }
    int unpack_exchange(int i, double *buffer) override {
        std::copy_n(buffer, WIDTH, row(i)), molecules[i] = buffer[WIDTH];
        return WIDTH + 1;
    }

  private:
    double *row(int i) { return &columns[size_t(i) * WIDTH]; }

    bool is_outermost(int level) {
        return level + 1 == *static_cast<int *>(lammps_extract_global(lmp, "respa_levels"));
    }

    void take_settings_from_python() override {
        global_freq = link.output.interval, peratom_freq = dynamic_group_allow = 1;
        vector_atom = molecules.data();
    }

    // The header of the class that stores atoms is not installed, so `delete_atoms` does it, in silence.
    void delete_doomed_atoms() {
        std::vector<int> is_doomed(atom->nlocal);
        for (int i = 0; i < atom->nlocal; i++) is_doomed[i] = row(i)[IS_DOOMED];
        Words words{"group", "qte_doomed", "compress", "no"};
        group->create(words[1], is_doomed.data());
        const std::unique_ptr<Command> deletion((*input->command_map)["delete_atoms"](lmp));
        FILE *const outputs[] = {std::exchange(screen, nullptr), std::exchange(logfile, nullptr)};
        deletion->command(words.size(), as_arguments(words).data());
        screen = outputs[0], logfile = outputs[1];
        group->assign(words[1] + " delete");
    }
};

struct ComputeAtom : Compute {
    OutputLink link;
    std::unique_ptr<Compute> own;

    ComputeAtom(LAMMPS *instance, int count, char **words)
        : Compute(instance, count, words), link(instance, "reaxff/atom", count, words, groupbit) {
        peratom_flag = dynamic_group_allow = 1, size_peratom_cols = size_local_cols = Rows::WIDTH;
        choose();
    }

    void init() override {
        link.require_reaxff();
        choose();
        if (own) own->init();
    }
    void compute_peratom() override {
        invoked_peratom = update->ntimestep;
        own ? own->compute_peratom() : link.call("after_forces");
        array_atom = own ? own->array_atom : link.by_atom.starts.data();
    }
    void compute_local() override {
        invoked_local = update->ntimestep;
        own ? own->compute_local() : link.call("after_forces");
        array_local = own ? own->array_local : link.by_bond.starts.data();
        size_local_rows = own ? own->size_local_rows : link.by_bond.count;
    }

  private:
    void choose() {
        link.choose(own_output_computes, own);
        local_flag = own ? own->local_flag : link.output.lists_bonds;
    }
};

// Puts `Kind` in the place of a style of LAMMPS with all its suffixes, and keeps LAMMPS's creators in `own`.
template <class Kind, class Base, class Map>
void stand_in_for(const std::string &name, Map &styles, Map &own) {
    const typename Map::mapped_type create = [](LAMMPS *instance, int count, char **words) -> Base * {
        return new Kind(instance, count, words);
    };
    Words variants{name};
    for (const auto &[style, creator] : styles)
        if (style.rfind(name, 0) == 0 && creator != create) own[style] = creator, variants.push_back(style);
    for (const std::string &style : variants) styles[style] = styles[with_former_name(style)] = create;
}

inline void enter_bond_output(LAMMPS *instance) {
    const Modify *modify = instance->modify;
    stand_in_for<FixBonds, Fix>("reaxff/bonds", *modify->fix_map, own_output_fixes);
    stand_in_for<FixSpecies, Fix>("reaxff/species", *modify->fix_map, own_output_fixes);
    stand_in_for<ComputeAtom, Compute>("reaxff/atom", *modify->compute_map, own_output_computes);
}
