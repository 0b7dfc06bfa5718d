"""Charges and energy as PyTorch tensors with first derivatives. Needs the extra `qte[torch]`."""

import copy
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, TypeVar

import numpy as np

from qte._run.evaluation import gather_result
from qte._run.inputs import Request
from qte._run.pullback import energy_slopes, require_derivatives
from qte._types import Floats
from qte.equilibrator import Equilibrator, run_of
from qte.errors import InputError, QteError
from qte.system import System

try:
    import torch
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("qte.torch needs PyTorch: install qte's `torch` extra", name="torch") from error

if TYPE_CHECKING:
    from ase import Atoms

__all__ = ["solve"]

_INPUTS = ("positions", "chi", "hardness")

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _exempt_from_compile(function: _Function) -> _Function:
    """Make `torch.compile` run a function as it is, since it cannot trace qte's kernels."""
    wrapped: _Function = torch.compiler.disable(function)
    return wrapped


class Tensors(NamedTuple):
    charges: torch.Tensor  # e
    energy: torch.Tensor  # eV


@_exempt_from_compile
def solve(
    eq: Equilibrator,
    atoms: "Atoms | System",
    positions: torch.Tensor | None = None,
    chi: torch.Tensor | None = None,
    hardness: torch.Tensor | None = None,
) -> Tensors:
    """Solve as `eq.solve` does, with these tensors in the place of the atoms' own values.

    qte computes in float64 on the CPU. The results have the widest type and the device of the tensors.
    """
    if not isinstance(eq, Equilibrator):
        raise InputError(f"solve needs a qte.Equilibrator, not {eq!r}")
    run, tensors = run_of(eq), (positions, chi, hardness)
    require_derivatives(run.settings.model)
    if run.settings.force_field:
        raise InputError("qte.torch.solve differentiates the charge model alone: give it no force field")
    with run.guard.call(), run.comm.agree():
        atoms = _with_values(atoms, tensors)
    return Tensors(*_Solve.apply(eq, atoms, *tensors))


class _Solve(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, eq: Equilibrator, atoms: "Atoms | System", *tensors: torch.Tensor | None) -> Any:
        run = run_of(eq)
        with run.guard.call():
            step = run.attempt(atoms, Request(is_whole=True, forces=ctx.needs_input_grad[2]))
            run.warn(step, stacklevel=5)
            result, slopes = gather_result(run.comm, step.result), energy_slopes(step)
            run.accept(step)
        ctx.eq, ctx.atoms, ctx.settings = eq, atoms, run.settings
        ctx.energy_slopes = None if result.forces is None else -result.forces, *slopes
        ctx.save_for_backward(*tensors)
        given = [tensor for tensor in tensors if tensor is not None] or [torch.zeros(0, dtype=torch.float64)]
        like = max(given, key=lambda tensor: tensor.element_size())
        return like.new_tensor(result.charges), like.new_tensor(result.energy)

    @staticmethod
    @_exempt_from_compile
    def backward(ctx: Any, *by_results: torch.Tensor) -> Any:
        return None, None, *_Gradients.apply(ctx, *by_results, *ctx.saved_tensors)


class _Gradients(torch.autograd.Function):
    """A node of its own, so that a second derivative raises instead of being taken for zero."""

    @staticmethod
    def forward(_: Any, solved: Any, by_charges: torch.Tensor, by_energy: torch.Tensor, *tensors: Any) -> Any:
        if run_of(solved.eq).settings != solved.settings:
            raise QteError("a setting of the Equilibrator was changed between solve and backward")
        weights = _array(by_charges)
        is_needed = weights.any() or run_of(solved.eq).comm.size > 1  # ranks must decide alike
        through_charges = solved.eq.pullback(solved.atoms, weights) if is_needed else None
        return tuple(
            tensor.new_tensor(float(by_energy) * slope + getattr(through_charges, name, 0.0))
            if needed
            else None
            for name, tensor, slope, needed in zip(
                _INPUTS, tensors, solved.energy_slopes, solved.needs_input_grad[2:], strict=True
            )
        )

    @staticmethod
    def backward(*_: Any) -> NoReturn:
        raise RuntimeError("qte.torch.solve has first derivatives only, and no second derivative")


def _with_values(atoms: "Atoms | System", tensors: tuple[torch.Tensor | None, ...]) -> "Atoms | System":
    """A copy, since the caller may change the atoms before the backward pass."""
    if not isinstance(atoms, System) and not hasattr(atoms, "arrays"):
        raise InputError(f"expected an ase.Atoms or a qte.System, not {type(atoms).__name__}")
    own = copy.deepcopy(atoms) if isinstance(atoms, System) else atoms.copy()
    values = vars(own) if isinstance(own, System) else own.arrays
    for name, tensor in zip(_INPUTS, tensors, strict=True):
        if isinstance(tensor, torch.Tensor) and tensor.is_floating_point():
            values[name] = _array(tensor)
        elif tensor is not None:
            raise InputError(
                f"{name} must be a tensor of floats, not {getattr(tensor, 'dtype', type(tensor))}"
            )
    return own


def _array(tensor: torch.Tensor) -> Floats:
    return np.array(tensor.detach().to("cpu", torch.float64).numpy())
