"""Two-centre integrals in arbitrary precision."""

import mpmath as mp
import numpy as np

R = np.append(np.geomspace(1e-4, 1, 12), np.linspace(1.1, 9.99, 30))


def precise_coulomb(r, zeta_a, n_a, zeta_b, n_b):
    """Shell by shell of b, the mean of a's potential: ∫ s V_a(s) ds from |r − t| to r + t, over 2 r t."""
    a, b, r = mp.mpf(2 * zeta_a), mp.mpf(2 * zeta_b), mp.mpf(r)

    def primitive(s):
        terms = [(a * s) ** k / mp.factorial(k) for k in range(2 * n_a)]
        return s + mp.exp(-a * s) / a * sum(
            (1 - mp.mpf(k) / (2 * n_a)) * sum(terms[: k + 1]) for k in range(2 * n_a)
        )

    def shell(t):
        density = b * (b * t) ** (2 * n_b) * mp.exp(-b * t) / mp.factorial(2 * n_b)
        return density * (primitive(r + t) - primitive(abs(r - t))) / (2 * r * t)

    return float(mp.quad(shell, [0, r, r + 8 * n_b / b, mp.inf]))


def precise_overlap(r, zeta_a, n_a, zeta_b, n_b):
    a, b, r = mp.mpf(zeta_a), mp.mpf(zeta_b), mp.mpf(r)
    norm = mp.sqrt(
        (2 * a) ** (2 * n_a + 1) * (2 * b) ** (2 * n_b + 1) / mp.factorial(2 * n_a) / mp.factorial(2 * n_b)
    )

    def primitive(s):
        return -mp.exp(-a * s) * sum((a * s) ** k / mp.factorial(k) for k in range(n_a + 1))

    def shell(t):
        return t**n_b * mp.exp(-b * t) * (primitive(r + t) - primitive(abs(r - t)))

    return float(
        norm * mp.factorial(n_a) / a ** (n_a + 1) / (2 * r) * mp.quad(shell, [0, r, r + 8 * n_b / b, mp.inf])
    )
