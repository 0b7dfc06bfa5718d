"""The choice of Coulomb interaction."""

from collections.abc import Callable
from dataclasses import dataclass

from qte._checks import finite, not_negative, one_of, positive, settle
from qte._types import Floats
from qte.errors import InputError
from qte.interactions.long_range.splitting import Splitting
from qte.interactions.radial.gaussian import gaussian_coulomb
from qte.interactions.radial.point import CLOSEST, point
from qte.interactions.radial.shielded import shielded
from qte.interactions.radial.slater import slater_coulomb
from qte.interactions.radial.streitz import streitz_clouds, streitz_cores
from qte.interactions.summations import Cut, DampedShiftedForce, Screened, Tapered, Wolf


@dataclass(frozen=True)
class Kernel:
    function: Callable[..., Floats]  # of r and the element parameters `keys`
    keys: tuple[str, ...]
    cores: Callable[..., Floats] | None = None  # of the same and the core charges
    closest: float = 0.0  # the function is not the kernel below this distance


KERNELS = {
    "slater": Kernel(slater_coulomb, ("zeta", "n")),
    "shielded": Kernel(shielded, ("gamma",)),
    "gaussian": Kernel(gaussian_coulomb, ("gaussian",)),
    "streitz": Kernel(streitz_clouds, ("zeta",), cores=streitz_cores),
    "point": Kernel(point, (), closest=CLOSEST),
}
SUMMATIONS: dict[str, Callable[["Coulomb"], Cut]] = {
    "taper": lambda c: Tapered(c.cutoff, c.taper_start),
    "cut": lambda c: Cut(c.cutoff),
    "wolf": lambda c: Wolf(c.cutoff, c.alpha),
    "dsf": lambda c: DampedShiftedForce(c.cutoff, c.alpha),
    "exact": lambda c: Screened(c.cutoff, splitting_of(c).alpha),
}


@dataclass(frozen=True)
class Coulomb:
    """The interaction of two charges, `constant` (eV Å) times a kernel, and how it is summed.

    - kernel: "slater", "shielded", "gaussian", "streitz" or "point".
    - summation: "taper", "cut", "wolf", "dsf" or "exact".
    - cutoff: in Å. Under "exact" it only divides the work between pairs and waves, or their mesh.
    - alpha: the damping of "wolf" and "dsf", in 1/Å.
    - taper_start: where "taper" is 1, in Å.
    - accuracy: of "exact", in V per elementary charge.
    """

    kernel: str = "slater"
    summation: str = "taper"
    cutoff: float = 10.0
    alpha: float = 0.2
    constant: float = 14.399645
    taper_start: float = 0.0
    accuracy: float = 1e-8

    def __post_init__(self) -> None:
        one_of("the Coulomb kernel", self.kernel, KERNELS)
        one_of("the Coulomb summation", self.summation, SUMMATIONS)
        settle(
            self,
            cutoff=positive("the Coulomb cutoff", self.cutoff),
            alpha=not_negative("the Coulomb alpha", self.alpha),
            constant=positive("the Coulomb constant", self.constant),
            taper_start=finite("the Coulomb taper_start", self.taper_start),
            accuracy=finite("the Coulomb accuracy", self.accuracy),
        )
        if self.taper_start >= self.cutoff:
            raise InputError(
                f"taper_start ({self.taper_start:g} Å) must be below the cutoff ({self.cutoff:g} Å)"
            )
        if self.cutoff <= (closest := KERNELS[self.kernel].closest):
            raise InputError(f"the {self.kernel} kernel needs a cutoff above {closest:g} Å")
        if not 1e-10 <= self.accuracy <= 1e-2:
            raise InputError(f"the Coulomb accuracy must be from 1e-10 to 1e-2, not {self.accuracy:g}")
        if (self.kernel, self.summation) == ("shielded", "exact"):
            raise InputError(
                "the shielded kernel cannot be summed exactly: it differs from 1/r by a term in 1/r⁴, which "
                "no cutoff captures. Use the summation 'taper' that it was fitted with, or another kernel"
            )


def splitting_of(coulomb: Coulomb) -> Splitting:
    return Splitting(coulomb.cutoff, coulomb.accuracy, coulomb.constant)
