"""From the command's flags to an Equilibrator."""

from argparse import Namespace
from typing import Any

from qte import Coulomb, Equilibrator, Mirror, Parameters
from qte.models import QTE, QEq, QTEPlus
from qte.parallel.communicator import communicator

_MODELS = {"qeq": QEq, "eem": QEq, "qte": QTE, "qte+": QTEPlus}


def make_equilibrator(arguments: Namespace, world: Any) -> Equilibrator:
    if arguments.restart is not None:
        return Equilibrator.load(arguments.restart, world, threads=arguments.threads)
    with communicator(world).agree():  # a file may be missing on one node only
        path = arguments.parameters
        parameters = Parameters.default() if path is None else Parameters.read(path, arguments.types)
    coulomb = parameters.coulomb_form | _given(kernel=arguments.coulomb, cutoff=arguments.cutoff)
    mirror = _given(position=arguments.mirror, axis=arguments.mirror_axis, h_lo=arguments.mirror_h_lo)
    return Equilibrator(
        _MODELS[arguments.model](**_given(relaxation=arguments.relaxation, ledger=arguments.ledger)),
        parameters,
        coulomb=Coulomb(**coulomb),
        field=arguments.field,
        mirror=Mirror(**mirror) if mirror else None,
        total_charge=arguments.total_charge,
        tolerance=arguments.tolerance,
        max_iterations=arguments.max_iterations,
        comm=world,
        threads=arguments.threads,
    )


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
