// Whether the headers that this library was compiled with are those of the running LAMMPS. They have no version
// of their own, and even the updates of one release differ. So the layouts are compared.
#pragma once

#include "atom.h"
#include "comm.h"
#include "command.h"
#include "compute.h"
#include "domain.h"
#include "fix.h"
#include "input.h"
#include "internals.h"
#include "kspace.h"
#include "library.h"
#include "modify.h"
#include "update.h"

#include <cstring>
#include <typeinfo>
#ifdef __GLIBC__
#include <link.h>
#endif

#if QTE_WITH_OPEN_MPI && !defined(OMPI_MAJOR_VERSION)
#error "LAMMPS runs on Open MPI, but this compiler is another MPI's"
#elif !QTE_WITH_OPEN_MPI && defined(OMPI_MAJOR_VERSION)
#error "this compiler is Open MPI's, but LAMMPS runs on another MPI"
#endif

// Compares the number of virtual functions with the size of LAMMPS's table of them.
template <class Base>
bool has_same_virtuals() {
#ifdef __GLIBC__
    struct Extended : Base {
        virtual void next() {}
    };
    const auto next = &Extended::next;
    size_t bytes; // a pointer to a virtual function begins with its offset, on some processors plus one
    memcpy(&bytes, &next, sizeof bytes);
    Dl_info file;
    void *entry = nullptr;
    const void *table = dlsym(RTLD_DEFAULT, (std::string("_ZTV") + typeid(Base).name()).c_str());
    if (table && dladdr1(table, &file, &entry, RTLD_DL_SYMENT) && entry)
        return static_cast<ElfW(Sym) *>(entry)->st_size == (bytes & ~size_t(1)) + 2 * sizeof(void *);
#endif
    return true;
}

// Has LAMMPS construct a style. Its number must be where the header says, and nothing beyond its end.
template <class Base, class... Arguments>
bool has_same_members(Arguments... arguments) {
    struct Probe : Base {
        using Base::Base;
        int setmask() { return 0; }
        void init() {}
        void compute(int, int) {}
        void settings(int, char **) {}
        void coeff(int, char **) {}
        bool is_latest() const { return this->instance_me == Base::instance_total - 1; }
    };
    std::vector<char> room(sizeof(Probe) + 4096, 'Z');
    Probe *probe = new (room.data()) Probe(arguments...);
    const bool is_same = probe->is_latest() && std::count(room.end() - 4096, room.end(), 'Z') == 4096;
    probe->~Probe();
    return is_same;
}

// The name of the first class that differs, or a null pointer. Each test relies on those before it.
inline const char *differing_class(LAMMPS *instance) {
    const auto finds = [&](const char *name, const void *member) {
        return lammps_extract_global(instance, name) == member;
    };
    const auto has_styles = [&](const char *category, auto *styles) { // the count leaves out internal ones
        const size_t count = lammps_style_count(instance, category);
        return is_readable(styles) && styles->size() >= count && styles->size() < count + 50;
    };
    char id[] = "qte", group[] = "all", *words[] = {id, group, id};
    if (instance->num_ver != lammps_version(instance)) return "LAMMPS";
    if (!finds("nlocal", &instance->atom->nlocal) || !finds("q_flag", &instance->atom->q_flag)) return "Atom";
    if (!finds("ntimestep", &instance->update->ntimestep)) return "Update";
    if (!finds("xy", &instance->domain->xy)) return "Domain";
    if (!finds("qqrd2e", &instance->force->qqrd2e) || !has_styles("pair", instance->force->pair_map))
        return "Force";
    if (!has_styles("fix", instance->modify->fix_map) || !has_same_virtuals<Modify>()) return "Modify";
    if (!has_styles("command", instance->input->command_map)) return "Input";
    if (!has_same_virtuals<Neighbor>()) return "Neighbor";
    if (!has_same_virtuals<Comm>()) return "Comm";
    if (!has_same_virtuals<KSpace>()) return "KSpace";
    if (!has_same_virtuals<Command>()) return "Command";
    if (!has_same_virtuals<Pair>() || !has_same_members<Pair>(instance)) return "Pair";
    if (!has_same_virtuals<Fix>() || !has_same_members<Fix>(instance, 3, words)) return "Fix";
    if (!has_same_virtuals<Compute>() || !has_same_members<Compute>(instance, 3, words)) return "Compute";
    return nullptr;
}
