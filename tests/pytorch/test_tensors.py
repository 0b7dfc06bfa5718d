"""qte.torch. These tests need PyTorch, so only scripts/test-torch runs them."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import torch
from ase import Atoms
from numpy.testing import assert_allclose
from reference import STATIC_MODELS, equilibrator
from structures import labelled, rattled, slab, tagged, water

import qte

BUILT_IN = qte.Parameters.default()


def tensors_of(atoms, dtype=torch.float64):
    arrays = atoms.positions, *(BUILT_IN.column(key, list(atoms.symbols)) for key in ("chi", "hardness"))
    return [torch.tensor(array, dtype=dtype, requires_grad=True) for array in arrays]


@pytest.mark.parametrize("mirror", [None, qte.Mirror()], ids=["plain", "mirror"])
@pytest.mark.parametrize("model", ["qeq", *STATIC_MODELS])
def test_gradcheck(model, mirror):
    molecule = Atoms("CO", [(0.4, 0.7, 5.1), (0.9, 1.0, 6.1)])
    atoms = labelled(tagged(rattled(slab((2, 2, 2))) + molecule))
    eq = equilibrator(model, mirror=mirror, field=(0, 0, 0 if mirror else 0.1))
    assert torch.autograd.gradcheck(
        lambda *tensors: qte.torch.solve(eq, atoms, *tensors), tensors_of(atoms), eps=1e-4, nondet_tol=1e-7
    )


@pytest.mark.parametrize("pbc", [False, True])
def test_gradcheck_of_a_system_under_the_exact_sum(pbc):
    atoms = rattled(water())
    system = qte.System(atoms.numbers, atoms.positions, [5, 6, 7], pbc)
    eq = equilibrator("qeq", coulomb=qte.Coulomb(summation="exact", accuracy=1e-10), total_charge=1)
    assert torch.autograd.gradcheck(
        lambda *tensors: qte.torch.solve(eq, system, *tensors), tensors_of(atoms), eps=1e-4, nondet_tol=1e-7
    )


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_values_and_types(dtype):
    atoms, eq = water(), qte.Equilibrator("qeq")
    positions, *_ = tensors_of(atoms, dtype)
    charges, energy = qte.torch.solve(eq, atoms, positions=positions)
    expected = eq.solve(atoms, forces=True)
    energy.backward()
    assert charges.dtype == energy.dtype == positions.grad.dtype == dtype
    assert_allclose(charges.detach(), expected.charges, atol=1e-5)
    assert_allclose(-positions.grad, expected.forces, atol=1e-4)
    assert qte.torch.solve(eq, atoms).energy.item() == pytest.approx(expected.energy)


def test_backward_after_other_solves_and_after_the_atoms_have_changed():
    atoms, eq = water(), equilibrator("qeq")
    _, chi, _ = tensors_of(atoms)
    expected = eq.pullback(atoms, [1, 0, 0]).chi
    charges = qte.torch.solve(eq, atoms, chi=chi).charges
    atoms.positions *= 2
    eq.solve(Atoms("CO", [(0, 0, 0), (0, 0, 1.2)]))
    charges[0].backward()
    assert_allclose(chi.grad, expected, atol=1e-9)


def test_backward_after_a_setting_has_changed():
    eq, (_, chi, _) = qte.Equilibrator("qeq"), tensors_of(water())
    charges = qte.torch.solve(eq, water(), chi=chi).charges
    eq.total_charge = 1
    with pytest.raises(qte.QteError, match="changed"):
        charges[0].backward()


def test_a_second_derivative_raises_beside_other_terms():
    positions, *_ = tensors_of(water())
    energy = qte.torch.solve(qte.Equilibrator("qeq"), water(), positions).energy + (positions**2).sum()
    (gradient,) = torch.autograd.grad(energy, positions, create_graph=True)
    with pytest.raises(RuntimeError, match="second derivative"):
        (gradient**2).sum().backward()


@pytest.mark.parametrize(
    ("model", "chi", "message"),
    [("qte+", None, "history"), ("qeq", np.ones(3), "tensor"), ("qeq", torch.ones(2), "atom 3")],
)
def test_refusals(model, chi, message):
    with pytest.raises(qte.InputError, match=message):
        qte.torch.solve(qte.Equilibrator(model), water(), chi=chi)


def test_the_example_recovers_the_parameters():
    fit = runpy.run_path(str(Path(__file__).parents[2] / "docs/examples/fitting.py"))
    assert_allclose(
        fit["chi"].detach() - fit["chi"][0].item(), fit["true_chi"] - fit["true_chi"][0], atol=1e-3
    )
    assert_allclose(fit["hardness"].detach(), fit["true_hardness"], atol=1e-3)


@pytest.mark.filterwarnings("ignore:The .grad attribute")  # the compiler's own, at any break in its graph
@pytest.mark.parametrize("backend", ["eager", "aot_eager"])
def test_values_and_gradients_are_the_same_when_compiled(backend):
    def gradients(wrap):
        eq, atoms = qte.Equilibrator("qeq", tolerance=1e-10), water()

        def loss(*tensors):
            charges, energy = qte.torch.solve(eq, atoms, *(1.01 * tensor for tensor in tensors))
            return 2 * energy + charges.square().sum()

        def step(*tensors):
            return torch.autograd.grad(loss(*tensors), tensors)

        tensors = tensors_of(atoms)
        value = wrap(loss)(*tensors)
        return value, *torch.autograd.grad(value, tensors), *wrap(step)(*tensors)

    compiled = gradients(lambda function: torch.compile(function, backend=backend))
    torch.testing.assert_close(compiled, gradients(lambda function: function))
