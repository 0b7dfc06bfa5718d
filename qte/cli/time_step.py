"""--dt, which a model with a rate needs."""

import math
from argparse import Namespace
from collections.abc import Iterable

from qte import Equilibrator
from qte.cli.arguments import UsageError


def check_time_step(arguments: Namespace, equilibrators: Iterable[Equilibrator]) -> None:
    has_rate = any(equilibrator.settings["model"].get("rate") for equilibrator in equilibrators)
    if has_rate and arguments.dt is None:
        raise UsageError("a model with a rate needs --dt, the time step in fs")
    if arguments.dt is not None and not has_rate:
        raise UsageError("--dt needs a model with a rate: qte or qte+ with --rate")
    if not 0 <= (arguments.dt or 0) < math.inf:
        raise UsageError(f"--dt must be finite and not negative, unlike {arguments.dt:g}")
