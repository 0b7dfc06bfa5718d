"""A statement of the paper beside our measurement."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Claim:
    statement: str
    measured: str
    holds: bool


def table(claims: Iterable[Claim]) -> str:
    verdicts = {True: "yes", False: "**no**"}
    rows = (f"| {claim.statement} | {claim.measured} | {verdicts[claim.holds]} |\n" for claim in claims)
    return "| The paper | Measured | Holds |\n|---|---|---|\n" + "".join(rows)
