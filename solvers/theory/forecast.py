"""The decay over a coming window, from the state at its start. An approximation.

Each mode λ of K loses its share of ‖y‖² = ‖W^½·r‖² at the rate 2λ, and gains λ²·‖y‖² of
sampling noise. So all that is needed is the spectrum of K as y sees it, and as a whole.
"""

import math

import numpy as np

from ..machine.compiling import Floats
from .linearisation import OUT_OF_REACH, Linearisation
from .mean_flow import follow_mean_step

# With this few modes their exact spectrum is cheaper than an estimate, and the estimate poor.
_FEW_MODES = 100
_MOST_LANCZOS_STEPS = 300
_MOST_BASIS_NUMBERS = 20_000_000
_DENSITY_STEPS = 24
_NULL = 1e-12

Spectrum = tuple[Floats, Floats]  # eigenvalues and their weights


def _lanczos(local: Linearisation, start: Floats, steps: int, time: float | None) -> Spectrum:
    """Gauss quadrature for the spectrum seen from `start`, until exp(−2·time·K) has settled."""
    from scipy.linalg import eigh_tridiagonal

    steps = min(steps, local.n, max(_MOST_BASIS_NUMBERS // local.n, 10))
    basis = np.empty((steps, local.n))
    diagonal, beside = np.empty((2, steps))
    vector, previous = start / np.linalg.norm(start), math.inf
    for j in range(steps):
        basis[j] = vector
        vector = local.apply(vector)
        diagonal[j] = basis[j] @ vector
        for _ in range(2):
            vector -= basis[: j + 1].T @ (basis[: j + 1] @ vector)
        beside[j] = np.linalg.norm(vector)
        exhausted = j == steps - 1 or beside[j] <= _NULL * diagonal[: j + 1].max()
        if exhausted or (time is not None and j % 8 == 7):
            values, vectors = eigh_tridiagonal(diagonal[: j + 1], beside[:j])
            values, weights = np.maximum(values, 0.0), vectors[0] ** 2
            if exhausted or time is None:
                break
            folds = _log_sum(weights, -2 * time * values)
            if abs(folds - previous) <= 1e-3 * abs(folds):
                break
            previous = folds
        vector /= beside[j]
    return values, weights


def _log_sum(weights: Floats, exponents: Floats) -> float:
    """ln Σ weights·exp(exponents), without underflow."""
    top = exponents[weights > 0].max()
    return float(top + np.log((weights * np.exp(np.minimum(exponents - top, 0))).sum()))


def noise_modes(density: Spectrum) -> Spectrum:
    """The rates at which noise that feeds on itself dies out, slowest first, and their feed."""
    feed = np.sqrt(density[1]) * density[0]
    rates, vectors = np.linalg.eigh(np.diag(2 * density[0]) - np.outer(feed, feed))
    return rates, (vectors.T @ feed) ** 2


def _log_shrink(signal: Spectrum, density: Spectrum, time: float) -> float:
    """ln of the share of ‖y‖² that is left after `time`: what remains of y, plus the noise."""
    rates, shares = 2 * signal[0], signal[1]
    noise_rates, couplings = noise_modes(density)
    # Each pair of modes adds ∫ exp(−a·s − b·(time − s)) ds = exp(−time·min(a, b))·integral.
    gap = np.maximum(time * np.abs(noise_rates[:, None] - rates), 1e-300)
    integral = -time * np.expm1(-gap) / gap
    weights = couplings[:, None] * shares * integral
    slower = np.minimum(noise_rates[:, None], rates)
    return _log_sum(np.append(shares, weights), -time * np.append(rates, slower))


def forecast_decay(local: Linearisation, steps: int, *, dense: bool) -> float:
    """The mean decay over the next `steps` iterations. `dense` allows forming the Jacobian."""
    if dense and min(local.n, local.curvature.dimension) <= _FEW_MODES:
        eigenvalues = local.modes[0]
        values, shares = np.append(eigenvalues, 0.0), local.shares
        density = eigenvalues, np.full(eigenvalues.size, local.feedback)
    else:
        values, shares = _lanczos(local, local.roots * local.residual, _MOST_LANCZOS_STEPS, steps)
        probe = np.random.default_rng(0).choice([-1, 1], local.n).astype(np.float64)
        nodes, weights = _lanczos(local, probe, _DENSITY_STEPS, None)
        density = nodes, weights * 2 * local.theta / (weights @ nodes)
    null = values <= _NULL * values.max()
    outside_share, setup = shares[null].sum(), local.setup
    if setup.space.has_faces and outside_share > OUT_OF_REACH:
        followed = follow_mean_step(local, steps, values.max())
        if followed is not None:
            return followed
    # What lies outside K's range never decays if the system is linear, and is then more than
    # rounding. Otherwise it is of second order and vanishes with the rest.
    if not null.all() and not (setup.system.is_linear and outside_share > _NULL):
        values, shares = values[~null], shares[~null] / shares[~null].sum()
    gain = -_log_shrink((values, shares), density, steps) / steps
    # A typical run decays by the mean of −ln(1 − G) ≈ G + G²/2. A step's gain G is chi-squared
    # with one degree of freedom, and with γ of them where the rule makes it γ times as large.
    freedom = 3 if setup.solver.rule_name == "greedy" else max(float(local.p.sum()), 1)
    return gain * (1 + gain * (1 + 2 / (freedom * local.model.mean_of)) / 2)
