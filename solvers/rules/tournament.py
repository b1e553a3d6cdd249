"""The first row with the largest r_i²/weight_i, when a step changes few equations.

A tree holds upper bounds on the scores of runs of equations. A step only raises them. The search
goes down to the highest, lowers it to the truth, and starts again until that changes nothing.
"""

from typing import NamedTuple

import numpy as np

from ..kinds import Context
from ..machine.compiling import Floats, Ints, kernel, part
from ..parts import State
from ..systems.linear import SMALL, LinearSystem
from ..systems.sparse_rows import Compressed

_CHILDREN, _PER_LEAF = 8, 16
# To raise a bound costs about as much as to scan this many scores.
_PER_CHANGE = 8


class Tree(NamedTuple):
    """Node k has the children 8k + 1 to 8k + 8, and all leaves are at one depth."""

    bounds: Floats
    first_leaf: int
    weights: Floats  # 0 for a zero row, which no step can mend


@kernel
def _score(tree: Tree, r: Floats, i: int) -> float:
    return float(r[i] * r[i] / tree.weights[i]) if tree.weights[i] > 0 else 0.0


@kernel
def _best_of_leaf(tree: Tree, r: Floats, leaf: int) -> tuple[int, float]:
    start = leaf * _PER_LEAF
    best, largest = start, 0.0
    for i in range(start, min(start + _PER_LEAF, r.size)):
        score = _score(tree, r, i)
        if score > largest:
            best, largest = i, score
    return best, largest


@kernel
def _best_child(bounds: Floats, node: int) -> int:
    best = _CHILDREN * node + 1
    for child in range(best + 1, best + _CHILDREN):
        best = child if bounds[child] > bounds[best] else best
    return best


@kernel
def _rebuild(tree: Tree, r: Floats) -> None:
    for leaf in range(-(-r.size // _PER_LEAF)):
        tree.bounds[tree.first_leaf + leaf] = _best_of_leaf(tree, r, leaf)[1]
    for node in range(tree.first_leaf - 1, -1, -1):
        tree.bounds[node] = tree.bounds[_best_child(tree.bounds, node)]


@kernel
def _raise_neighbours(tree: Tree, r: Floats, rows: Compressed, columns: Compressed, i: int) -> None:
    for j in rows.indices[rows.starts[i] : rows.starts[i + 1]]:
        for other in columns.indices[columns.starts[j] : columns.starts[j + 1]]:
            score, node = _score(tree, r, other), tree.first_leaf + other // _PER_LEAF
            while node >= 0 and score > tree.bounds[node]:
                tree.bounds[node], node = score, (node - 1) // _CHILDREN


@kernel
def _winner(tree: Tree, r: Floats) -> int:
    bounds = tree.bounds
    while True:
        node = 0
        while node < tree.first_leaf:
            node = _best_child(bounds, node)
        best, largest = _best_of_leaf(tree, r, node - tree.first_leaf)
        if largest >= bounds[node]:
            return best
        bounds[node] = largest
        while node:
            node = (node - 1) // _CHILDREN
            bounds[node] = bounds[_best_child(bounds, node)]


@part
class Tournament(NamedTuple):
    tree: Tree
    by_rows: Compressed
    by_columns: Compressed
    last: Ints  # the row of the iteration before

    def pick(self, state: State, count: int, slot: int) -> int:
        r = state.residual.squares.values
        if state.residual.is_fresh():
            _rebuild(self.tree, r)
        else:
            _raise_neighbours(self.tree, r, self.by_rows, self.by_columns, self.last[0])
        return _winner(self.tree, r)


def tournament_for(context: Context, by_distance: bool) -> Tournament | None:
    """None where a scan of all the scores is as good. Either way the rows are the same."""
    system = context.system
    if not (isinstance(system, LinearSystem) and system.is_sparse and system.n > SMALL):
        return None
    if context.has_full_rows or context.step.moves_all or context.rows.size > 1:
        return None
    heights = np.diff(system.by_columns.starts).astype(np.float64)
    if _PER_CHANGE * (heights @ heights) / system.n > system.n:
        return None
    weights = np.empty(system.n)
    context.state.system.gradient_norms(context.state.x, weights)
    first_leaf, leaves = 0, 1
    while leaves * _PER_LEAF < system.n:
        first_leaf, leaves = first_leaf + leaves, leaves * _CHILDREN
    bounds = np.full(first_leaf + leaves, -1.0)
    tree = Tree(bounds, first_leaf, weights if by_distance else np.sign(weights))
    return Tournament(tree, system.by_rows, system.by_columns, context.rows)
