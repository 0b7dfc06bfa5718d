// Tells qte when one of LAMMPS's command styles begins and ends, such as run, read_restart or write_restart.
#pragma once

#include "caller.h"
#include "command.h"
#include "input.h"

#include <array>
#include <map>
#include <memory>
#include <utility>

// What qte knows of an instance, and keeps beyond `clear`.
struct Record {
    bool replaces_charge_fixes = false; // under `qte lmp --model`
    bool replaces_pair_styles = false;  // under `qte lmp`, but for `--pair lammps`
    bool has_python = false;            // the plugin starts it on demand
    Words command;                      // the one that is running, with its arguments
    std::string restart_path;           // of the last read_restart
    std::string restored;               // qte's part of that file, until a fix takes it
};
inline std::map<const LAMMPS *, Record> records;

// styles.h says what qte does then. The last is called also after an error.
inline void before_command(LAMMPS *);
inline void after_command(LAMMPS *, const Words &command, bigint first_step);
inline void note_running_command(LAMMPS *, Words command);

inline std::vector<std::pair<std::string, Input::CommandCreator>> watched; // LAMMPS's own, with their names

struct WatchedCommand : Command {
    const size_t place; // in `watched`
    WatchedCommand(LAMMPS *instance, size_t place) : Command(instance), place(place) {}

    void command(int count, char **given) override {
        Words words{watched[place].first};
        words.insert(words.end(), given, given + count);
        const Words outer = records[lmp].command; // as under `run … every`
        const bigint first_step = update->ntimestep;
        note_running_command(lmp, words);
        try {
            before_command(lmp);
            std::unique_ptr<Command>(watched[place].second(lmp))->command(count, given);
        } catch (...) {
            note_running_command(lmp, outer);
            throw;
        }
        note_running_command(lmp, outer);
        after_command(lmp, words, first_step);
    }
};

// A creator is a bare function, so each place needs one of its own.
template <size_t... N>
constexpr auto watching_creators(std::index_sequence<N...>) {
    return std::array<Input::CommandCreator, sizeof...(N)>{
        [](LAMMPS *instance) -> Command * { return new WatchedCommand(instance, N); }...};
}

inline void watch_commands(LAMMPS *instance) {
    static constexpr auto creators = watching_creators(std::make_index_sequence<128>());
    for (auto &[name, creator] : *instance->input->command_map) {
        const bool is_watched = std::count(creators.begin(), creators.end(), creator);
        if (is_watched || name == "plugin") continue;        // which may unload this library
        if (name == "read_restart") records.erase(instance); // of an earlier instance at this address
        const std::pair entry(name, creator);
        const size_t place = std::find(watched.begin(), watched.end(), entry) - watched.begin();
        if (place == watched.size()) watched.push_back(entry);
        creator = creators.at(place);
    }
}
