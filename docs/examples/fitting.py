"""Fits χ and J of H, C, N and O to reference charges, by gradient descent through qte.torch.

The references come from the built-in parameters here, so the fit must find those again.
Charges fix only the differences of χ, so the result is shown relative to hydrogen's.
"""

import torch
from ase.build import molecule

import qte

ELEMENTS = ["H", "C", "N", "O"]
molecules = [molecule(name) for name in ("H2O", "NH3", "CH4", "CO2", "HCN", "CH3OH", "CH3NO2")]
eq = qte.Equilibrator("qeq", tolerance=1e-9)
references = [torch.tensor(eq.solve(atoms).charges) for atoms in molecules]

built_in = qte.Parameters.default()
true_chi, true_hardness = (torch.tensor(built_in.column(key, ELEMENTS)) for key in ("chi", "hardness"))
chi = torch.full((4,), 6.0, dtype=torch.float64, requires_grad=True)
hardness = torch.full((4,), 16.0, dtype=torch.float64, requires_grad=True)
# Short steps, since too small a hardness leaves the energy without a minimum.
optimiser = torch.optim.LBFGS([chi, hardness], lr=0.5, max_iter=200, tolerance_grad=1e-9, tolerance_change=0)


def misfit() -> torch.Tensor:
    optimiser.zero_grad()
    loss = torch.zeros((), dtype=torch.float64)
    for atoms, reference in zip(molecules, references, strict=True):
        kinds = [ELEMENTS.index(symbol) for symbol in atoms.symbols]
        charges, _ = qte.torch.solve(eq, atoms, chi=chi[kinds], hardness=hardness[kinds])
        loss = loss + ((charges - reference) ** 2).sum()
    loss.backward()
    return loss


optimiser.step(misfit)
print("    χ − χ_H    true         J    true")
for k, symbol in enumerate(ELEMENTS):
    differences = f"{chi[k] - chi[0]:9.3f} {true_chi[k] - true_chi[0]:7.3f}"
    print(symbol, differences, f"{hardness[k]:9.3f} {true_hardness[k]:7.3f}")
