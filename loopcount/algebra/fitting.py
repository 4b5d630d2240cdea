"""Write a vector exactly as a combination of few others."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import permutations

from flint import fmpq, fmpz_mat

from loopcount.limits import check_time

_MAX_RELATIONS = 64


def sparse_fit(columns: Sequence[Sequence[int]], costs: Sequence[int], target: Sequence[int]) -> dict[int, fmpq] | None:
    """Weights, by position, with which the columns add up to the target, or None if there are none.

    The cheapest solution is NP-hard to find. This one starts from the cheapest basis, and adds multiples of the
    relations between the columns for as long as that lowers the cost of those in use.
    """
    check_time(len(columns) * len(target))
    order = [*sorted(range(len(columns)), key=costs.__getitem__), len(columns)]
    echelon, scale, rank = fmpz_mat([*[list(columns[j]) for j in order[:-1]], list(target)]).transpose().rref()
    # Each column in terms of the basis.
    shares: dict[int, dict[int, fmpq]] = {j: {} for j in order}
    if rank and not any(echelon[rank - 1, k] for k in range(len(columns))):
        return None
    for i in range(rank):
        row = [(j, x) for k, j in enumerate(order) if (x := echelon[i, k])]
        for j, x in row:
            shares[j][row[0][0]] = fmpq(x, scale)
    weights = shares.pop(len(columns))
    relations = [share | {j: fmpq(-1)} for j, share in shares.items() if j not in share]
    if len(weights) > 2 and len(relations) <= _MAX_RELATIONS:
        # Short relations make small steps, which long ones may have no way to take.
        shorter = [dict(relation) for relation in relations]
        for relation, other in permutations(shorter, 2):
            _improve(relation, other, costs)
        relations += shorter
    while any([_improve(weights, relation, costs) for relation in relations]):  # noqa: C419 (all get their turn)
        check_time()
    return weights


def _improve(weights: dict[int, fmpq], relation: dict[int, fmpq], costs: Sequence[int]) -> bool:
    saved: dict[fmpq, int] = {}
    added = 0
    for j, x in relation.items():
        if j in weights:
            saved[weights[j] / x] = saved.get(weights[j] / x, 0) + costs[j]
        else:
            added += costs[j]
    if max(saved.values(), default=0) <= added:
        return False
    times = max(saved, key=saved.__getitem__)
    for j, x in relation.items():
        if weight := weights.pop(j, 0) - times * x:
            weights[j] = weight
    return True
