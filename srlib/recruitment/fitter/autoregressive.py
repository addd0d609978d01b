"""The best rho for each trial curve, when lognormal AR(1) residuals have one level and one sigma.

The likelihood then depends on the residuals only through five sums for each length of gap, so trying
another rho costs nothing that grows with the number of years.
"""

import numpy as np

from srlib.recruitment.fitter.likelihood import SMALLEST_SIGMA, Concentrated
from srlib.recruitment.fitter.search import make_grid, minimise
from srlib.recruitment.fitter.series import Stack, autoregression

_NODES = np.array([-0.6, 0.0, 0.45, 0.75, 0.92])


def concentrate_rho(
    data: Stack, offsets: np.ndarray, rho_range: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> Concentrated:
    """`likelihood.concentrate`, maximised over rho within its (2, series) range as well."""
    assert data.gaps is not None
    trials, series = offsets.shape[1:]
    owner = np.tile(np.arange(series), trials)
    origin = offsets[0]
    # Measured from the first year, that year's own offset is 0 and it adds to no sum.
    now, before = offsets[1:] - origin, offsets[:-1] - origin
    gaps = np.unique(data.gaps[1:])
    members = (data.gaps[1:] == gaps[:, None, None]) * data.groups[0, 1:]
    sums = [
        np.einsum("knr,nmr->kmr", members, part) for part in (now, before, now**2, now * before, before**2)
    ]
    table = np.stack([members.sum(axis=1)[:, owner], *(part.reshape(len(gaps), -1) for part in sums)])
    others = np.stack([data.counts[0, owner], (lower - origin).ravel(), (upper - origin).ravel()])

    def evaluate(rho: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        total, least, most = others.take(at, axis=1)
        mass = determinant = 1 - rho * rho
        cross = squares = 0.0
        for gap, (count, y, x, yy, xy, xx) in zip(gaps, table.take(at, axis=2).swapaxes(0, 1), strict=True):
            carried, weight = rho, 1.0
            if gap != 1:
                carried, stretch = autoregression(rho, np.array(gap))
                weight = stretch**-2
                determinant = determinant * weight**count
            design = (1 - carried) * weight
            mass = mass + count * design * (1 - carried)
            cross = cross + design * (y - carried * x)
            squares = squares + weight * (yy - carried * (2 * xy - carried * xx))
        level = np.clip(cross / mass, least, most)
        variance = np.maximum((squares - level * (2 * cross - level * mass)) / total, SMALLEST_SIGMA**2)
        return variance * np.exp(-np.log(determinant) / total), level, variance

    tolerance = np.full(len(owner), 1e-6)
    nodes = np.repeat(_NODES[:, None], series, axis=1)
    grid = make_grid(nodes, rho_range[0], rho_range[1], tolerance[:series])[:, owner]
    rho, _ = minimise(lambda rho, at: evaluate(rho, at)[0], grid, tolerance)
    spread, level, variance = (part.reshape(trials, series) for part in evaluate(rho, np.arange(len(owner))))
    return Concentrated(spread, (level + origin)[None], variance[None], rho.reshape(trials, series))
