"""Global minimisation in one variable, for many positive functions at once.

A grid brackets every local minimum and Brent's method refines them all. SciPy's element-wise minimiser
could do the second step, but importing it adds two fifths to the time of `srlib fit`, and it moves results.
"""

from collections.abc import Callable

import numpy as np

# objective(x, problems): x has one column for each entry of `problems`; the result has x's shape.
Objective = Callable[[np.ndarray, np.ndarray], np.ndarray]

ROUNDING = 1e-13
TIE = 1e-9
_GOLDEN = (3 - 5**0.5) / 2
_MAX_STEPS = 200


def make_grid(nodes: np.ndarray, lower: np.ndarray, upper: np.ndarray, tolerance: np.ndarray) -> np.ndarray:
    """Confine nodes (one column a problem) to limits, sorted and distinct, padding columns with infinity.

    A point just inside each finite limit shows whether the function still falls there.
    """
    edges = np.stack([lower, lower + tolerance, upper - tolerance, upper])
    grid = np.concatenate([nodes, np.where(np.isfinite(edges), edges, nodes[0])])
    grid = np.sort(np.clip(grid, lower, upper), axis=0)
    grid[1:][grid[1:] == grid[:-1]] = np.inf
    grid.sort(axis=0)
    return grid[: max(1, np.isfinite(grid).sum(axis=0).max())]


def minimise(
    objective: Objective, grid: np.ndarray, tolerance: np.ndarray, prefer: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest point of each problem and its value. A tie goes to `prefer`, then to the smallest x."""
    problems = np.arange(grid.shape[1])
    real = np.isfinite(grid)
    values = np.where(real, objective(np.where(real, grid, grid[0]), problems), np.inf)

    falls = values[1:] < values[:-1] * (1 - ROUNDING)
    lowest = np.ones(grid.shape, dtype=bool)
    lowest[1:] &= falls
    lowest[:-1] &= ~falls
    lowest[[0, -1]] = False
    node, problem = np.nonzero(lowest)
    inside = real[node + 1, problem]
    node, problem = node[inside], problem[inside]

    points, refined = grid.copy(), values.copy()
    around = (node + np.array([[-1], [0], [1]]), problem)
    points[node, problem], refined[node, problem] = _brent(
        objective, problem, grid[around], values[around], tolerance[problem]
    )
    best = refined.min(axis=0)
    chosen = points[np.argmax(refined <= best * (1 + ROUNDING), axis=0), problems]
    if prefer is not None:
        tied = ((grid == prefer) & (values <= best * (1 + TIE))).any(axis=0)
        chosen = np.where(tied, prefer, chosen)
    return chosen, best


def _brent(
    objective: Objective, problem: np.ndarray, bracket: np.ndarray, values: np.ndarray, tolerance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Brent (1973), chapter 5: x is the best point so far, w the second and v the third, all in [a, b]."""
    found, found_value = bracket[1].copy(), values[1].copy()
    (a, x, b), (fa, fx, fb) = bracket, values
    w, fw, v, fv = np.where(fa < fb, [a, fa, b, fb], [b, fb, a, fa])
    step = earlier = b - a
    nearby = 3 * tolerance * (b - a)
    live = np.arange(len(problem))
    for _ in range(_MAX_STEPS):
        found[live], found_value[live] = x, fx
        r, q = (x - w) * (fx - fv), (x - v) * (fx - fw)
        vertex = ((x - v) * q - (x - w) * r) / (2 * (r - q))
        # A parabola through nearby points that has its vertex at x saves closing the bracket around x.
        settled = (np.abs(vertex) < tolerance) & (np.abs((x - w) * (x - v)) < nearby)
        unfinished = (np.maximum(x - a, b - x) > 2 * tolerance) & ~settled
        if not unfinished.any():
            break
        if not unfinished.all():
            live = live[unfinished]
            kept, state = np.flatnonzero(unfinished), (a, b, x, w, v, fx, fw, fv, step, earlier, vertex)
            a, b, x, w, v, fx, fw, fv, step, earlier, vertex = (values[kept] for values in state)
            tolerance, nearby = tolerance[kept], nearby[kept]

        wider = np.where(x - a > b - x, a - x, b - x)
        parabolic = (np.abs(vertex) < np.abs(earlier) / 2) & (x + vertex > a) & (x + vertex < b)
        earlier = np.where(parabolic, step, wider)
        step = np.where(parabolic, vertex, _GOLDEN * wider)
        cramped = (np.abs(step) < tolerance) | (np.minimum(x + step - a, b - x - step) < tolerance)
        step = np.where(cramped, np.copysign(tolerance, wider), step)

        u = x + step
        fu = objective(u[None], problem[live])[0]
        better = fu < fx * (1 - ROUNDING / 10)
        edge = np.where(better, x, u)
        moves_left_edge = better == (u > x)
        a, b = np.where(moves_left_edge, edge, a), np.where(moves_left_edge, b, edge)
        second = better | (fu <= fw)
        third = fu <= fv
        v, fv = np.where(second, w, np.where(third, u, v)), np.where(second, fw, np.minimum(fu, fv))
        w, fw = np.where(better, x, np.where(second, u, w)), np.where(better, fx, np.minimum(fu, fw))
        x, fx = np.where(better, u, x), np.where(better, fu, fx)
    return found, found_value
