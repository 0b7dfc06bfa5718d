"""A capacitor: two aluminium slabs at +0.5 V and −0.5 V. Only QEq under the exact sum charges it rightly."""

import numpy as np
from ase.build import fcc111

import qte

EXACT = qte.Coulomb(summation="exact", accuracy=1e-6)
GAPS = [12.0, 20.0, 40.0, 80.0]  # Å between the facing layers

plate = fcc111("Al", (4, 4, 4))  # periodic along x and y only


def charge(eq: qte.Equilibrator, gap: float) -> float:
    """Of the slab at +0.5 V, in e."""
    upper = plate.copy()
    upper.translate((0, 0, np.ptp(plate.positions[:, 2]) + gap))
    atoms, voltages = plate + upper, np.repeat([0.5, -0.5], len(plate))
    # `potential` adds to the electronegativity, and a battery lowers that of the slab at its positive pole.
    system = qte.System(atoms.numbers, atoms.positions, atoms.cell.array, atoms.pbc, potential=-voltages)
    eq.reset()
    return eq.solve(system).charges[: len(plate)].sum()


if __name__ == "__main__":
    columns = {
        "QEq, exact": qte.Equilibrator("qeq", coulomb=EXACT),
        "QEq, taper": qte.Equilibrator("qeq"),
        "QTE+, exact": qte.Equilibrator("qte+", coulomb=EXACT),
    }
    charges = np.array([[charge(eq, gap) for eq in columns.values()] for gap in GAPS])
    print("gap (Å)", *(f"{name:>12}" for name in columns))
    for gap, row in zip(GAPS, charges, strict=True):
        print(f"{gap:7.0f}", *(f"{q:z12.5f}" for q in row))

    slope = np.polyfit(GAPS, 1 / charges[:, 0], 1)[0]
    ideal = 4 * np.pi * EXACT.constant / np.linalg.det(plate.cell[:2, :2])
    print(f"1/Q grows by {slope:.5f} /(e Å); between ideal plates at 1 V it grows by {ideal:.5f}")
