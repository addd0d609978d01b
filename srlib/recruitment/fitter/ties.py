"""Whether another curve, with different fitted values, is exactly as likely as the optimum."""

import numpy as np

from srlib.recruitment.curves.forms import hockey_stick
from srlib.recruitment.fitter.likelihood import Concentrated, concentrate
from srlib.recruitment.fitter.optimum import Point, Problem, shape_grid
from srlib.recruitment.fitter.search import minimise

_NUDGES = np.array([[-1e-3], [1e-3]])


def find_ties(problem: Problem, best: Point, result: Concentrated) -> np.ndarray:
    """Try the far end of the search, a slightly different shape and a slightly different level."""
    laplace = problem.errors == "laplace"
    series = np.arange(len(best.shape))
    if not laplace and problem.limits.curve is not hockey_stick:
        return np.zeros(len(series), dtype=bool)

    def mirrored(shape: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        return problem.spread(Point(-shape, best.gamma[chosen], best.rho[chosen]), chosen)

    grid, tolerance, _ = shape_grid(problem, series, best.gamma)
    last = -minimise(mirrored, np.sort(np.where(np.isfinite(grid), -grid, np.inf), axis=0), tolerance)[0]
    unit = 1.0 if problem.limits.curve.saturating else 1 / problem.data.ssb.max(axis=0)
    nearby = np.clip(best.shape + _NUDGES * unit, *problem.limits.shape(best.gamma))
    trials = best._replace(shape=np.concatenate([[best.shape, last], nearby]))
    rivals, offsets = problem.evaluate(trials), problem.offsets(trials)
    residuals = offsets - rivals.levels[0]
    weights = problem.data.groups.sum(axis=0)[:, None]
    moved = np.sqrt((weights * (residuals - residuals[:, :1]) ** 2).sum(axis=0) / weights.sum(axis=0))
    # Near a smooth optimum the likelihood changes with the square of the distance, so a tie needs more room.
    same, apart = (result.spread * (1 + 1e-8), 2e-5) if laplace else (result.spread * (1 + 1e-11), 1e-3)
    tied = ((rivals.spread <= same) & (moved > apart)).any(axis=0)
    if laplace:
        levels = np.clip(result.levels[0] + _NUDGES, *problem.limits.level(best.shape, best.gamma))
        nudged = concentrate(problem.data, offsets[:, [0, 0]], problem.errors, best.rho, levels, levels)
        tied |= ((nudged.spread <= same) & (np.abs(levels - result.levels[0]) > apart)).any(axis=0)
    return tied
