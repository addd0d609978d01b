"""How well recruitment models forecast: refit on a rolling origin, and score the years that follow."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtr, stdtrit

from srlib.errors import InputError
from srlib.recruitment.curves.result import Fit
from srlib.recruitment.draws import check_count
from srlib.recruitment.fitter.likelihood import SMALLEST_SIGMA
from srlib.recruitment.fitter.model import Model, make_model
from srlib.recruitment.fitter.pairs import Pairs, Table, Years, arrange, as_table
from srlib.recruitment.two_step import fit_two_step
from srlib.tables import result_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WITHOUT_CURVE = {"two_step": "Two-step", "history": "Resampled history"}
MODELS = (
    *("constant", "hockey_stick", "beverton_holt", "ricker"),
    *({"curve": curve, "ar1": True} for curve in ("constant", "ricker")),
    *({"curve": curve, "productivity": "random-walk"} for curve in ("constant", "ricker")),
    *WITHOUT_CURVE,
)
# Pairs for the first fit; forecasts without which no difference is called clear; origins of one series.
FEWEST_PAIRS, FEWEST_FORECASTS, MOST_ORIGINS = 6, 8, 200
_CELLS = 2**18


@dataclass(frozen=True, eq=False, repr=False)
class Skill:
    """The result of `srlib.forecast_skill`.

    `scores` has a row for each forecast: its `log_score` (higher is better), its `error` in ln R, and the
    `percentile` of the forecast at which the outcome fell. Every model has the same forecasts.
    """

    scores: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def _keys(self) -> list[str]:
        return [name for name in ("stock", "horizon") if name in self.scores]

    @cached_property
    def _wide(self) -> pd.DataFrame:
        wide = self.scores.pivot(index=[*self._keys, "year"], columns="model", values="log_score")
        return wide[self.scores["model"].unique()]

    def difference(self, one: str, other: str) -> pd.DataFrame:
        """By horizon: one model's `gain` in log score over another, its `se`, and whether it is `clear`."""
        wide = self._wide
        if absent := {one, other} - set(wide):
            raise InputError(f"No model is called {min(absent)!r}. They are: {'; '.join(wide)}.")
        return _paired(wide[one] - wide[other], self._keys)

    @property
    def table(self) -> pd.DataFrame:
        """By horizon and model: the mean log score, how far `behind` the best, and the 90% `coverage`."""
        keys, wide = [*self._keys, "model"], self._wide
        inside = self.scores["percentile"].between(0.05, 0.95)
        means = self.scores.assign(coverage=inside, rmse=self.scores["error"] ** 2).groupby(keys, sort=False)
        table = means[["log_score", "coverage", "rmse"]].mean()
        best = wide.groupby(self._keys).transform("mean").to_numpy().argmax(axis=1)
        behind = wide.rsub(wide.to_numpy()[np.arange(len(wide)), best], axis=0).stack()
        table = _paired(pd.Series(behind), keys).rename(columns={"gain": "behind"}).join(table)
        table = table.assign(rmse=np.sqrt(table["rmse"])).sort_values([*self._keys, "behind"])
        return table[["n", "log_score", "behind", "se", "clear", "coverage", "rmse"]]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each model's mean log score against the horizon."""
        from srlib.plots.curves import skill

        return skill(self.scores, ax)

    def _repr_html_(self) -> str:
        return result_html("Forecast skill", self.table.round(3), self.notes)

    def __repr__(self) -> str:
        text = self.table.to_string(float_format="{:.3f}".format, max_rows=100)
        return "\n".join([text, *(f"Note: {note}" for note in self.notes)])


def _paired(gains: pd.Series, keys: list[str]) -> pd.DataFrame:
    """The mean of each run of gains, with an error that allows for their autocorrelation."""
    runs = gains.groupby(keys)
    n, mean, centred = runs.size(), runs.mean(), gains - runs.transform("mean")
    squares = (centred**2).groupby(keys).sum()
    rho = ((centred * centred.groupby(keys).shift()).groupby(keys).sum() / squares).fillna(0)
    # A short run understates its own autocorrelation by about this much.
    rho = (rho + (1 + 3 * rho) / n).clip(0, 0.9)
    independent = (n * (1 - rho) / (1 + rho)).clip(lower=2)
    se = np.sqrt(squares / n / (independent - 1)).where(n > 1)
    # Estimating rho as well as the variance leaves a third of the degrees of freedom.
    freedom = ((independent - 1) / 3).clip(lower=1)
    # Curves that collapse to the same thing differ only by rounding.
    clear = (mean.abs() > stdtrit(freedom, 0.975) * se + 1e-4) & (n >= FEWEST_FORECASTS)
    return pd.DataFrame({"n": n, "gain": mean, "se": se, "clear": clear})


def _label(model: Model | str) -> str:
    if isinstance(model, str):
        return WITHOUT_CURVE[model]
    extras = {
        "AR(1)": model.ar1,
        "random walk": model.productivity == "random-walk",
        "two regimes": model.productivity == "markov",
        "shift": model.regimes,
        "variance groups": model.variance_groups,
        "Laplace": model.errors == "laplace",
        "limits": model.fixed or model.bounds,
        "priors": model.priors,
    }
    names = [*(name for name, has in extras.items() if has), *(one.name for one in model.covariates)]
    return " + ".join([model.curve.title, *names])


def _named(models: Any, years: np.ndarray) -> dict[str, Model | str]:
    def made(given: Any) -> Model | str:
        if isinstance(given, Mapping):
            if "curve" not in given or given.keys() & {"covariates", "covariate_lag", "exclude"}:
                raise InputError(
                    f"A model's options name its curve, as in {MODELS[4]}; got {given!r}. "
                    "For covariates, give the result of srlib.fit."
                )
            return make_model(years=years, **given)
        if isinstance(given, Fit):
            return given.model
        return given if isinstance(given, str) and given in WITHOUT_CURVE else make_model(given, years)

    if isinstance(models, Mapping) and "curve" not in models:
        return {str(name): made(given) for name, given in models.items()}
    models = models.fits.values() if hasattr(models, "fits") else models
    several = isinstance(models, Iterable) and not isinstance(models, str | Mapping)
    named: dict[str, Model | str] = {}
    for given in models if several else [models]:
        model = made(given)
        if named.setdefault(_label(model), model) is not model and not isinstance(given, str):
            raise InputError(f"Two models would be called {_label(model)!r}. Name them in a dict.")
    return named


def _without_curve(name: str, past: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """Score a mixture of normals in ln R, made from (series, year) recruits that have no padding."""
    centres, n = np.log(past), past.shape[1]
    if name == "history":
        # Silverman's kernel: bare resampling gives no density to a value that has not been seen.
        weights, sigmas = np.full(past.shape, 1 / n), 1.06 * centres.std(axis=1, ddof=1)[:, None] * n**-0.2
    else:
        fit = fit_two_step(past)
        weights, centres = np.column_stack([fit.p, 1 - fit.p]), np.column_stack([fit.low, fit.high])
        # For the same reason it is not clamped, and a level of one value has the pooled sigma.
        pooled = np.sqrt(fit.sum_of_squares / (n - 2))
        sigmas = np.maximum([fit.sigma_low, fit.sigma_high], pooled).T
    sigmas = np.maximum(sigmas, SMALLEST_SIGMA)
    z = (np.log(outcomes).T[..., None] - centres) / sigmas
    density = logsumexp(-(z**2) / 2, axis=-1, b=weights / sigmas / np.sqrt(2 * np.pi))
    error = np.log(outcomes).T - (weights * centres).sum(axis=1)
    return np.stack([density, error, (weights * ndtr(z)).sum(axis=-1)], axis=-1).swapaxes(0, 1)


def _score(
    model: Model | str, data: Pairs, series: np.ndarray, known: np.ndarray, ahead: np.ndarray
) -> np.ndarray:
    """(origin, horizon, measure), for origins that have `known` pairs and forecast the pairs `ahead`."""
    years, ssb, outcomes = (part[series[:, None], ahead] for part in (data.years, data.ssb, data.recruits))
    if isinstance(model, str):
        scores = np.empty((*ahead.shape, 3))
        for count in np.unique(known):
            rows = known == count
            scores[rows] = _without_curve(model, data.recruits[series[rows], :count], outcomes[rows])
        return scores
    use = np.arange(known.max()) < known[:, None]
    # Later values are wiped as well as masked, so that no fitter can see them.
    pairs = (np.where(use, part[series, : known.max()], 1) for part in (data.ssb, data.recruits))
    past: Any = data.years[series, : known.max()], *pairs, use
    future = model.predictive(model.fit(*past), past, years, ssb)
    return np.stack([future.log_density(outcomes), np.log(outcomes) - future.mean, future.cdf(outcomes)], -1)


def forecast_skill(
    pairs: Table,
    models: Any = MODELS,
    *,
    horizon: int = 5,
    start: int | None = None,
    exclude: Years | None = None,
) -> Skill:
    """Fit each model to the first `start` pairs, then one more, and so on; and score the years ahead.

    Args:
        pairs: a table of year, ssb and recruits; with a `stock` column, of many stocks.
        models: a comparison, or a list or a dict by name. Each is a curve, a fit, options such as
            ``{"curve": "ricker", "ar1": True}``, "two_step", or "history" for resampled recruitments.
        horizon: forecasts are scored from one to this many years ahead.
        start: the pairs in the first fit. By default half of them, and at least 6.
        exclude: years that are neither fitted nor scored.
    """
    check_count("horizon", horizon)
    check_count("start", FEWEST_PAIRS if start is None else start, FEWEST_PAIRS)
    table = as_table(pairs)
    if "draw" in table and table["draw"].nunique() > 1:
        raise InputError('The table holds posterior draws. Read it with draw="median".')
    data = arrange(table, ["stock"] * ("stock" in table), exclude)
    named, n = _named(models, data.years[data.use]), data.use.sum(axis=1)
    first = np.maximum(n // 2, FEWEST_PAIRS) if start is None else np.full(len(n), start)
    first = np.maximum(first, n - MOST_ORIGINS)
    series, known = np.nonzero(data.use & (np.arange(n.max()) >= first[:, None]))
    if not named or not len(series):
        raise InputError(f"Forecasts need a model and over {first.min()} pairs, and there are {n.max()}.")

    # With gaps, some of the next pairs lie beyond the horizon.
    ahead = known[:, None] + np.arange(min(horizon, (n - first).max()))
    wanted = ahead < n[series, None]
    ahead = np.minimum(ahead, n[series, None] - 1)
    years = data.years[series[:, None], ahead]
    steps = years - data.years[series, known - 1][:, None]
    wanted &= steps <= horizon
    parts = np.array_split(np.arange(len(series)), -(-len(series) * n.max() // _CELLS))
    with np.errstate(all="ignore"):
        found = np.array(
            [
                np.vstack([_score(model, data, series[rows], known[rows], ahead[rows]) for rows in parts])
                for model in named.values()
            ]
        )
    failed = wanted & ~np.isfinite(found).all(axis=-1)
    kept = wanted & ~failed.any(axis=0)
    blamed = "; ".join(name for name, its in zip(named, failed, strict=True) if its.any())
    if not kept.any():
        cause = f"these models could not be fitted to the earlier years: {blamed}" if blamed else ""
        raise InputError(f"No forecast can be scored: {cause or 'the gaps are longer than the horizon'}.")

    rows = data.labels.iloc[series[np.nonzero(kept)[0]]].assign(horizon=steps[kept], year=years[kept])
    measures = ("log_score", "error", "percentile")
    scores = [
        rows.assign(model=name, **dict(zip(measures, values[kept].T, strict=True)))
        for name, values in zip(named, found, strict=True)
    ]
    hindsight = any(isinstance(m, Model) and (m.regimes or m.variance_groups) for m in named.values())
    notes = {
        "Each forecast is told its year's spawning biomass and any covariate, and takes the estimates as "
        "exact. An assessment's earlier pairs also owe something to later years.": True,
        f"{(wanted & ~kept).sum()} of {wanted.sum()} forecasts are left out for every model, because these "
        f"could not make them: {blamed}.": blamed,
        f"{(n <= first).sum()} of {len(n)} stocks have too few pairs, and are left out.": (n <= first).any(),
        "The years of a shift or a variance group were chosen with hindsight, which flatters it.": hindsight,
    }
    return Skill(pd.concat(scores, ignore_index=True), tuple(text for text, due in notes.items() if due))
