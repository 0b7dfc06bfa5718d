// The file that a stock lmp loads. It uses none of LAMMPS's headers, so that any LAMMPS can load it and be told
// if the library was built for another. It starts Python when the input first uses a style of qte.
//
// plugin.py defines the macros QTE_…, which say where the library and the Python environment are.

#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <dlfcn.h>

namespace {

char message[4096];

template <class... Values>
const char *formatted(const char *format, Values... values) {
    snprintf(message, sizeof message, format, values...);
    return message;
}

// Calls a C function that this process has loaded.
template <class Result = void, class... Arguments>
Result call(const char *name, Arguments... arguments) {
    return reinterpret_cast<Result (*)(Arguments...)>(dlsym(RTLD_DEFAULT, name))(arguments...);
}

// Whether the file ends with the CRC-32 of the rest, which leaves this residue.
bool is_whole(const char *path) {
    FILE *file = fopen(path, "rb");
    if (!file) return false;
    uint32_t sum = ~0u;
    for (int byte; (byte = getc_unlocked(file)) != EOF;) {
        sum ^= byte;
        for (int bit = 0; bit < 8; bit++) sum = sum >> 1 ^ (sum & 1) * 0xedb88320;
    }
    fclose(file);
    return sum == 0xdebb20e3;
}

// Why the library is not for this LAMMPS, or a null pointer. LAMMPS's C interface is the same in all versions.
const char *obstacle(void *lammps) {
    const int version = call<int>("lammps_version", lammps);
    if (version != QTE_LAMMPS_VERSION)
        return formatted("it was built for LAMMPS %d, but this is LAMMPS %d", QTE_LAMMPS_VERSION, version);
    const char *mpi = !call<int>("lammps_config_has_mpi_support")  ? "no MPI"
                      : dlsym(RTLD_DEFAULT, "ompi_mpi_comm_world") ? "Open MPI"
                                                                   : "MPICH";
    if (strcmp(mpi, QTE_MPI)) return formatted("it was built for %s, but this LAMMPS has %s", QTE_MPI, mpi);
    if (call<int>("lammps_extract_setting", lammps, "tagint") != 4 ||
        call<int>("lammps_extract_setting", lammps, "bigint") != 8)
        return "this LAMMPS has other integer sizes";
    return is_whole(QTE_LIBRARY) ? nullptr : QTE_LIBRARY " is missing or damaged";
}

// Ends the job. Every rank says so, as it cannot know whether the others have come here too.
[[noreturn]] void refuse(void *lammps, const char *cause) {
    char text[sizeof message + 200];
    snprintf(text, sizeof text, "qte: the plugin cannot be used: %s. Run `qte lmp --plugin` again", cause);
    const int ON_ONE_RANK = 1, OF_THE_WORLD = 4;
    if (dlsym(RTLD_DEFAULT, "lammps_error"))
        call("lammps_error", lammps, ON_ONE_RANK | OF_THE_WORLD, text);
    else
        fprintf(stderr, "ERROR: %s\n", text);
    exit(1);
}

// Leaves an initialised interpreter whose lock is free. `let_lammps_start` returns whether LAMMPS has done so.
const char *start_python(void *lammps, bool (*let_lammps_start)(void *)) {
    const bool is_loaded = dlsym(RTLD_DEFAULT, "Py_IsInitialized");
    if (!is_loaded && !dlopen(QTE_LIBPYTHON, RTLD_NOW | RTLD_GLOBAL))
        return formatted("the plugin needs the shared library of Python " QTE_PYTHON_VERSION
                         " (%s): install that, or use `qte lmp`",
                         dlerror());
    const char *version = call<const char *>("Py_GetVersion");
    if (strncmp(version, QTE_PYTHON_VERSION ".", sizeof QTE_PYTHON_VERSION))
        return formatted(
            "this LAMMPS is linked with Python %.*s, but qte is installed for " QTE_PYTHON_VERSION
            ": install qte for LAMMPS's Python",
            int(strcspn(version, " ")), version);
    if (call<int>("Py_IsInitialized")) return nullptr;
    if (dlopen(QTE_LIBPYTHON, RTLD_NOW | RTLD_NOLOAD)) { // another Python has its own standard library
        if (int *uses_utf8 = static_cast<int *>(dlsym(RTLD_DEFAULT, "Py_UTF8Mode"))) *uses_utf8 = 1;
        call("Py_SetProgramName", call<wchar_t *>("Py_DecodeLocale", QTE_PYTHON, nullptr));
    }
    if (let_lammps_start(lammps)) return nullptr;
    call("Py_InitializeEx", 0);
    call<void *>("PyEval_SaveThread");
    return nullptr;
}

// It keeps its names to itself, as the interpreter may be the user's. A failure is written to `message`.
constexpr const char *CONNECTION = R"(exec('''
import ctypes, site, sys
try:
    home, *others = folders
    if home not in sys.path:
        sys.path.insert(0, home)
    for folder in others:
        site.addsitedir(folder)
    from qte.lammps.plugin import connect
    connect(instance, library, sources)
except BaseException as error:
    cause = str(error) if type(error).__name__ == "QteError" else f"cannot start: {error!r}"
    text = cause.encode(errors="replace")[:4000] + bytes(1)
    ctypes.memmove(message, text, len(text))
''', dict(%s, instance=%p, message=%p)))";

// Returns why Python cannot serve this instance, or a null pointer.
const char *connect(void *lammps, bool (*let_lammps_start)(void *)) {
    struct sigaction on_interrupt; // Python would take Ctrl-C over, and see it only in qte's callbacks
    sigaction(SIGINT, nullptr, &on_interrupt);
    if (const char *failure = start_python(lammps, let_lammps_start)) return failure;
    char code[2000 + sizeof QTE_ARGUMENTS];
    snprintf(code, sizeof code, CONNECTION, QTE_ARGUMENTS, lammps, static_cast<void *>(message));
    message[0] = 0;
    const int lock = call<int>("PyGILState_Ensure");
    const bool has_failed = call<int>("PyRun_SimpleStringFlags", code, nullptr);
    call("PyGILState_Release", lock);
    sigaction(SIGINT, &on_interrupt, nullptr);
    return has_failed ? "Python has failed, and printed why" : message[0] ? message : nullptr;
}

} // namespace

extern "C" __attribute__((visibility("default"))) void lammpsplugin_init(void *lammps, void *handle,
                                                                         void *enrol) {
    if (const char *cause = obstacle(lammps)) refuse(lammps, cause);
    void *library = dlopen(QTE_LIBRARY, RTLD_NOW);
    if (!library) refuse(lammps, formatted("its headers were another LAMMPS's (%s)", dlerror()));
    const auto misfit = reinterpret_cast<const char *(*)(void *)>(dlsym(library, "qte_misfit"));
    if (const char *cause = misfit(lammps)) refuse(lammps, cause);
    using PlugIn = void (*)(void *, void *, void *, decltype(connect) *);
    reinterpret_cast<PlugIn>(dlsym(library, "qte_plug_in"))(lammps, handle, enrol, connect);
}
