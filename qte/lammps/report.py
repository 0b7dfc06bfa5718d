"""Which LAMMPS there is, and whether the fix and the plugin can be built for it. Nothing is compiled."""

from qte.errors import QteError
from qte.lammps import plugin, program
from qte.lammps.compiled import build, cache, compiler
from qte.lammps.compiled.installation import TESTED, Installation, find_program


def of_module() -> dict[str, str]:
    """The LAMMPS of `qte lmp`, `load` and `attach`. All ranks call this together."""
    found = "none"
    try:
        with program.open_quietly() as lmp:
            lammps = Installation.of_instance(lmp.lib, lmp.lmp.value)
        found = _describe(lammps, lammps.binary)
        lammps.check()
        state = (
            "is built" if cache.find(build.library_name(lammps)) else _how_to_build(lammps, "qte lmp --build")
        )
    except QteError as error:
        state = f"cannot be built: {error}"
    return {"liblammps": found, "the fix": state}


def of_program() -> dict[str, str]:
    """The LAMMPS of `qte lmp --plugin`."""
    found = "none"
    try:
        path = find_program()
        lammps = Installation.of_program(path)
        found = _describe(lammps, path)
        plugin.check(lammps)
        state = "is built" if plugin.built_folder(path, lammps) else _how_to_build(lammps, "qte lmp --plugin")
    except QteError as error:
        state = f"cannot be built: {error}"
    return {"lmp": found, "the plugin": state}


def _describe(lammps: Installation, path: object) -> str:
    return f"{lammps}, in {path}" + ("" if lammps.version in TESTED else " (not a tested release)")


def _how_to_build(lammps: Installation, command: str) -> str:
    compiler.command(lammps)
    return f"can be built by `{command}`, with the headers in {compiler.headers(lammps)}"
