"""How much of a second component's spawning biomass feeds recruitment: S = west + p * south."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtri, softmax

from srlib.errors import DataNotice, FitWarning, InputError
from srlib.recruitment.curves import coverage
from srlib.recruitment.curves.forms import get_curve
from srlib.recruitment.draws import name_years
from srlib.recruitment.fitter.batch import Batch
from srlib.recruitment.fitter.limits import check_name, quantities
from srlib.recruitment.fitter.model import Model
from srlib.recruitment.fitter.notes import collapse, on_bounds
from srlib.tables import result_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLUMNS = ("year", "west_recruits", "west_ssb", "south_ssb")
MAX_VALUES_OF_P = 1001
# A scan of p in steps of 0.02, then three fivefold closer looks, finds it to 0.0002.
_SCAN, _ZOOM, _ZOOMS = 51, 11, 3
_ZERO_GAMMA = 1e-5
# Where -ln L varies less than this over p, the place of its lowest point is noise.
_FLAT = 1e-3
# The parameter that no longer matters once a curve has collapsed to a simpler form.
_UNLIMITED = {"constant": "alpha", "power": "alpha", "line": "beta"}


@dataclass(frozen=True)
class Mixing:
    """The years that are fitted, as arrays, and the choices that every fit to them shares."""

    years: np.ndarray
    recruits: np.ndarray
    west: np.ndarray
    south: np.ndarray
    high_variance: np.ndarray
    bounds: Mapping[str, Any] | None = None

    def ssb(self, p: ArrayLike) -> np.ndarray:
        """Effective spawning biomass, with a row for each p."""
        return self.west + np.asarray(p, dtype=float)[..., None] * self.south

    def of(self, curve: str) -> Model:
        """A curve with the two sigmas, and with those of the bounds that apply to it."""
        form, high = get_curve(curve), tuple(self.years[self.high_variance])
        names = quantities(form, ar1=False, spr0=None)
        bounds = {name: ends for name, ends in (self.bounds or {}).items() if name in names}
        return Model(form, bounds=bounds, variance_groups={"high": high} if high else {})

    def fit(self, curve: str, p: ArrayLike) -> Batch:
        """One fit for each p."""
        return self.of(curve).fit(self.years, self.ssb(p), self.recruits)


def prepare(
    components: pd.DataFrame,
    high_variance_years: Iterable[int] = (),
    exclude: Iterable[int] = (),
    bounds: Mapping[str, Any] | None = None,
) -> Mixing:
    """Check the table and keep the years that every p can use, so that likelihoods compare."""
    if absent := [name for name in COLUMNS if name not in components]:
        raise InputError(f"The table has no column {absent[0]}. It needs {', '.join(COLUMNS)}.")
    try:
        table = components[list(COLUMNS)].astype(float).sort_values("year")
    except (TypeError, ValueError) as error:
        raise InputError(f"The columns {', '.join(COLUMNS)} must hold numbers: {error}.") from error
    if len(table) and (empty := [name for name in COLUMNS if table[name].isna().all()]):
        raise InputError(f"The column {empty[0]} is empty, and mixing cannot be estimated without it.")
    if table["year"].isna().any() or table["year"].duplicated().any():
        raise InputError("Each row needs a year, and no year may appear twice.")
    table = table[~table["year"].isin(list(exclude))]
    years = table["year"].astype(int)
    if (impossible := ((table < 0) | np.isinf(table)).any(axis=1)).any():
        raise InputError(f"There is a negative or infinite value in {name_years(years[impossible])}.")
    missing = table.isna().any(axis=1)
    zero = ~missing & (table[["west_recruits", "west_ssb"]] == 0).any(axis=1)
    for dropped, why in ((missing, "a value is missing"), (zero, "west recruits or west SSB is zero")):
        if dropped.any():
            warnings.warn(f"Left out {name_years(years[dropped])}: {why}.", DataNotice, stacklevel=3)
    table, years = table[~missing & ~zero], years[~missing & ~zero]
    recruits, west, south = (table[name].to_numpy() for name in COLUMNS[1:])
    high = years.isin(list(high_variance_years)).to_numpy()
    return Mixing(years.to_numpy(), recruits, west, south, high, bounds)


def cutoff(level: float) -> float:
    """How far -ln L may rise inside a likelihood-ratio interval for one parameter."""
    if not 0 < level < 1:
        raise InputError(f"The confidence level must lie between 0 and 1, not {level}.")
    return float(chdtri(1, 1 - level) / 2)


def prior_weights(prior: Any, p: ArrayLike) -> np.ndarray:
    """A prior as weights on a grid: None (uniform), a SciPy distribution, a function, or the weights."""
    grid = np.asarray(p, dtype=float)
    density = getattr(prior, "pdf", prior)
    weights = np.ones(len(grid)) if prior is None else density(grid) if callable(density) else density
    weights = np.asarray(weights, dtype=float)
    if weights.shape != grid.shape:
        raise InputError(f"The prior gives {weights.size} weights for {grid.size} values of p.")
    if not (np.isfinite(weights).all() and (weights >= 0).all() and weights.any()):
        raise InputError("A prior must be finite and not negative at every p, and positive at one at least.")
    return weights / weights.sum()


def _minimum(model: Mixing, curve: str, p: np.ndarray, nll: np.ndarray) -> tuple[float, float]:
    for _ in range(_ZOOMS):
        best = int(np.argmin(nll))
        p = np.linspace(p[max(best - 1, 0)], p[min(best + 1, len(p) - 1)], _ZOOM)
        nll = model.fit(curve, p).nll
    return float(p[np.argmin(nll)]), float(nll.min())


def _limit(model: Mixing, curve: str, p: np.ndarray, nll: np.ndarray, ceiling: float) -> float:
    """The first p, in the order given, whose -ln L is under the ceiling."""
    first = int(np.argmax(nll <= ceiling))
    if first == 0:
        return float(p[0])
    p = np.linspace(p[first - 1], p[first], _ZOOM)
    nll = model.fit(curve, p).nll
    first = max(int(np.argmax(nll <= ceiling)), 1)
    return float(np.interp(ceiling, nll[[first, first - 1]], p[[first, first - 1]]))


@dataclass(frozen=True)
class MixingProfile:
    """Fits over a grid of p. `summary` has a row for each curve and p."""

    summary: pd.DataFrame
    model: Mixing

    @property
    def nll(self) -> pd.DataFrame:
        """-ln L with a row for each p and a column for each curve."""
        return self.summary.pivot(index="p", columns="curve", values="nll")[self.summary["curve"].unique()]

    @property
    def notes(self) -> list[str]:
        """Why to distrust the interval for p, judged at the best fit."""
        model, best = self.model, self.summary.loc[self.summary["nll"].idxmin()]
        fit = model.fit(best["curve"], [best["p"]])
        if not np.nanmin(fit.sigmas) > 1e-6:
            return []
        median = fit.curve(model.ssb(best["p"]), **fit.parameters)
        errors = (
            np.log(model.recruits / median) / fit.sigmas[0, model.high_variance * (fit.sigmas.shape[1] - 1)]
        )
        return coverage.about_correlation(coverage.serial_correlation(errors, model.years), cure="")

    def weights(self, prior: Any = None) -> pd.Series:
        """Akaike weights for p, summed over the curves, which count equally beforehand.

        `prior` is None (uniform), a SciPy distribution, a function of p, or one weight for each p.
        """
        nll = self.nll
        # Each parameter costs one unit where curves compete.
        support = -nll.to_numpy() - [len(get_curve(curve).parameters) for curve in nll]
        with np.errstate(divide="ignore"):
            joint = softmax(support + np.log(prior_weights(prior, nll.index))[:, None])
        return pd.Series(joint.sum(axis=1), index=nll.index, name="weight")

    def moments(self, prior: Any = None) -> tuple[float, float]:
        """The mean and standard deviation of p under `weights(prior)`."""
        weights = self.weights(prior)
        mean = float(weights @ weights.index)
        return mean, float(np.sqrt(weights @ (weights.index - mean) ** 2))

    def estimate(self, level: float = 0.95) -> pd.DataFrame:
        """For each curve, the best p anywhere in [0, 1] and the outer ends of its profile interval.

        Where the likelihood is flat every p ties: p is then given as 0, with a `FitWarning`.
        """
        rows = {}
        for curve in self.nll.columns:
            p = np.linspace(0, 1, _SCAN)
            nll = self.model.fit(curve, p).nll
            best, lowest = _minimum(self.model, curve, p, nll)
            if nll.max() - lowest < _FLAT:
                best = 0.0
                note = f"The {get_curve(curve).title} curve's likelihood is flat in p: no share fits best."
                warnings.warn(note, FitWarning, stacklevel=2)
            place = int(np.searchsorted(p, best))
            p, nll = np.insert(p, place, best), np.insert(nll, place, lowest)
            ceiling = lowest + cutoff(level)
            lower, upper = (_limit(self.model, curve, p[::way], nll[::way], ceiling) for way in (1, -1))
            rows[curve] = {"p": best, "lower": lower, "upper": upper, "nll": lowest}
        return pd.DataFrame(rows).T.rename_axis("curve")

    def plot(self, ax: "Axes | None" = None, level: float = 0.95) -> "Axes":
        """Each curve's -ln L against p, above its own lowest, with the band that `level` excludes."""
        from srlib.plots.mixing import profiles

        return profiles(self.nll, cutoff(level), level, ax)

    def _repr_html_(self) -> str:
        return result_html(f"Fits to {len(self.model.years)} years at each p", self.summary, self.notes)


def _on_bound(model: Mixing, batch: Batch, p: np.ndarray) -> list[str]:
    """For each fit, the parameters that a bound sets, or that the data leave without a limit."""
    ssb = model.ssb(p)
    shapes = collapse(batch.curve, batch.parameters, ssb.min(axis=1), ssb.max(axis=1))
    found, limited = [], model.of(batch.curve.name)
    for row, shape in enumerate(shapes):
        values = {name: column[row] for name, column in batch.parameters.items()}
        stopped = {*on_bounds(limited, values), *["gamma"] * int(values.get("gamma", 1) < _ZERO_GAMMA)}
        names = [name for name in values if name in stopped]
        unlimited = [_UNLIMITED.get(shape), *(name for name, rows in batch.doubts.items() if rows[row])]
        names += [f"{name} not limited" for name in unlimited if name and name not in names]
        found.append(", ".join(names))
    return found


def _grid(p: int | Sequence[float]) -> np.ndarray:
    count = int(p) if isinstance(p, int | np.integer) else np.size(p)
    if not 1 <= count <= MAX_VALUES_OF_P:
        raise InputError(f"A profile takes from 1 to {MAX_VALUES_OF_P} values of p, not {count}.")
    grid = np.linspace(0, 1, count).round(12) if isinstance(p, int | np.integer) else np.unique(p)
    if not ((grid >= 0) & (grid <= 1)).all():
        raise InputError("p is a proportion: every value must lie between 0 and 1.")
    return grid.astype(float)


def profile_mixing(
    components: pd.DataFrame,
    curves: str | Sequence[str] = "generalised",
    *,
    p: int | Sequence[float] = 21,
    high_variance_years: Iterable[int] = (),
    exclude: Iterable[int] = (),
    bounds: Mapping[str, Any] | None = None,
) -> MixingProfile:
    """Profile the likelihood over p, the share of south spawners that feeds west recruitment.

    `components` has the columns year, west_recruits, west_ssb and south_ssb. `p` is the number of evenly
    spaced values from 0 to 1, or the values. `high_variance_years` get a sigma of their own. Each of
    `bounds` applies to the curves that have that parameter.
    """
    forms = [get_curve(curve) for curve in ([curves] if isinstance(curves, str) else curves)]
    for name in bounds or {}:
        owners = [form for form in forms if name in quantities(form, ar1=False, spr0=None)]
        check_name(name, (owners or forms)[0], ar1=False, spr0=None)
    model, grid, frames = prepare(components, high_variance_years, exclude, bounds), _grid(p), []
    for curve in dict.fromkeys(form.name for form in forms):
        if not len(model.years) or not (batch := model.fit(curve, grid)).ok.all():
            raise InputError(
                f"The {curve} curve cannot be fitted to {(~model.high_variance).sum()} ordinary and "
                f"{model.high_variance.sum()} high-variance years. Each set must be empty or have more "
                "years than the curve has parameters."
            )
        sigmas = {f"sigma_{group + 1}": values for group, values in enumerate(batch.sigmas.T)}
        found = pd.DataFrame({"curve": curve, "p": grid, **batch.parameters, **sigmas, "nll": batch.nll})
        frames.append(found.assign(on_bound=_on_bound(model, batch, grid)))
    parameters = dict.fromkeys(
        ["alpha", "beta", "gamma", *(name for form in forms for name in form.parameters)]
    )
    order = ["curve", "p", *parameters, "sigma_1", "sigma_2", "nll", "on_bound"]
    return MixingProfile(pd.concat(frames, ignore_index=True).reindex(columns=order), model)
