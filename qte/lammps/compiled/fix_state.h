// Holds qte's part of a restart file under a constant name, whatever the user calls the charge fix.
#pragma once

#include "commands.h"
#include "fix.h"
#include "modify.h"
#include "output.h"

// LAMMPS empties a restart file before it asks the fixes for their parts. So Python gets a warning in time.
struct FixState : Fix {
    static constexpr auto ID = "qte_state", STYLE = "qte/state";
    Caller *owner = nullptr;
    std::string restored;

    FixState(LAMMPS *instance, int count, char **words)
        : Fix(instance, count, words), restored(std::exchange(records[instance].restored, {})) {
        restart_global = restart_file = 1;
    }

    int setmask() override { return FixConst::END_OF_STEP | FixConst::MIN_POST_FORCE; }

    void init() override {
        const Words &command = records[lmp].command;
        files_to_come = 0;
        if (command.size() > 1 && command[0] == "write_restart") prepare({command[1]});
    }
    void end_of_step() override { prepare_due_files(); }
    void min_post_force(int) override { prepare_due_files(); }

    // A record of a restart file is its size as an int, and then its bytes.
    void write_restart(FILE *file) override {
        if (!is_prepared()) prepare({});
        files_to_come = std::max(files_to_come - 1, 0);
        owner->call("state");
        const int64_t length = owner->reply.size();
        const int size = sizeof length + length;
        if (comm->me == 0) {
            fwrite(&size, sizeof size, 1, file);
            fwrite(&length, sizeof length, 1, file);
            fwrite(owner->reply.data(), 1, length, file);
        }
        std::string().swap(owner->reply);
    }

    void write_restart_file(const char *path) override {
        owner->text = path;
        owner->call("put_beside");
    }

    void restart(char *record) override { restored = content_of(record); }

    static std::string content_of(const char *record) {
        int64_t length;
        std::copy_n(record, sizeof length, reinterpret_cast<char *>(&length));
        return std::string(record + sizeof length, length);
    }

  private:
    int files_to_come = 0;
    bigint prepared_step = -1;

    bool is_prepared() { return files_to_come && prepared_step == update->ntimestep; }

    void prepare(const Words &paths) {
        files_to_come = 0;
        owner->text.clear();
        for (const std::string &path : paths) owner->text += path + "\n";
        owner->call("prepare_restart");
        files_to_come = paths.size(), prepared_step = update->ntimestep;
    }

    // Those of the `restart` command.
    void prepare_due_files() {
        const bigint step = update->ntimestep;
        if (!output->restart_flag || output->next_restart != step || is_prepared()) return;
        Words paths;
        if (output->restart_flag_single && output->next_restart_single == step)
            paths.push_back(output->restart1);
        if (output->restart_flag_double && output->next_restart_double == step)
            paths.push_back(output->restart_toggle ? output->restart2b : output->restart2a);
        if (!paths.empty()) prepare(paths);
    }
};
