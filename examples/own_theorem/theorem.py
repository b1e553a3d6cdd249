"""Xiao and Yin's Theorem 4.1 for a consistent linear system, as printed and as corrected.

They define κ by A's largest singular value, where their proof needs the least.
"""

import numpy as np


def printed(system, solver, n):
    if solver != "rgrnbk":
        return None
    values = np.linalg.svd(system.A, compute_uv=False)
    return 1 - values[0] ** 2 / (values @ values) / n


def corrected(system, solver):
    if solver != "rgrnbk":
        return None
    values = np.linalg.svd(system.A, compute_uv=False)
    return 1 - values[-1] ** 2 / (values @ values)
