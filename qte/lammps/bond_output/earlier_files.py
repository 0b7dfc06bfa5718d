"""Saves a fix's records when another class takes over its work, and would overwrite them."""

import itertools
import os

from qte.errors import InputError
from qte.lammps.bond_output.host import OutputHost
from qte.lammps.bond_output.options import Words, parse_bonds, parse_species
from qte.lammps.compiled.host import Host


class EarlierFiles:
    def __init__(self, plain: Host) -> None:
        self._host = OutputHost(plain)

    def set_aside(self) -> None:
        """Rename the files. All ranks call this together."""
        host, paths = self._host, self._paths()
        with host.comm.agree():
            for path in filter(os.path.isfile, paths if host.comm.rank == 0 else []):
                folder, name = os.path.split(path)
                names = (
                    os.path.join(folder, f"until-{host.step}{'+' * n}.{name}") for n in itertools.count()
                )
                aside = next(itertools.filterfalse(os.path.exists, names))
                try:
                    os.rename(path, aside)
                except OSError as error:
                    raise InputError(f"cannot move {path} to {aside}: {error.strerror}") from None
                host.log(
                    f"the pair style has changed, so {path} begins anew. Its records are in {aside}", True
                )

    def _paths(self) -> list[str]:
        words = self._host.words()
        if "/bonds" in words[2]:
            return [parse_bonds(Words(words))[1]]
        options = parse_species(Words(words), self._host.n_types)
        positions = [options.positions[1]] if options.positions else []
        return [options.path, *positions, *([options.deletion.path] if options.deletion else [])]
