"""A fitted stock-recruit curve."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srlib.frames import drawable
from srlib.recruitment.curves import conversions, future
from srlib.recruitment.fitter.likelihood import HALF_LOG_TWO_PI
from srlib.recruitment.fitter.model import Model
from srlib.recruitment.fitter.notes import at_limits
from srlib.recruitment.fitter.series import autoregression, whiten, year_gaps
from srlib.tables import result_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from srlib.recruitment.curves.verdicts import Verdict


def log_likelihood(nll: Any, n: Any) -> Any:
    """The full log-likelihood of ln R, with the constant that `nll` leaves out."""
    return -nll - n * HALF_LOG_TWO_PI


def akaike(nll: Any, n: Any, k: Any) -> Any:
    return 2 * k - 2 * log_likelihood(nll, n)


def corrected_akaike(nll: Any, n: Any, k: Any) -> Any:
    """AICc, which is infinite unless there are at least k + 2 pairs."""
    spare = n - k - 1
    return akaike(nll, n, k) + np.where(spare > 0, 2 * k * (k + 1) / np.maximum(spare, 1), np.inf)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `srlib.fit`. Print it for the formula, the estimates and the notes."""

    parameters: dict[str, float]
    sigmas: dict[str, float]
    # Recruitment in each regime, relative to the first.
    levels: dict[str, float]
    rho: float
    # The parameters, the quantities derived from them, rho, the levels and the sigmas.
    estimates: dict[str, float]
    nll: float
    k: int
    # "constant", "line" or "power" if the curve is no more than that over the data.
    collapsed: str | None
    notes: tuple[str, ...]
    model: Model
    years: np.ndarray = field(repr=False)
    ssb: np.ndarray = field(repr=False)
    recruits: np.ndarray = field(repr=False)
    # "ssb_unit" and "recruits_unit", where the table's `attrs` gave them.
    units: dict[str, str] = field(default_factory=dict)
    # What the priors add to `nll` at the posterior mode.
    penalty: float = 0.0

    @property
    def curve(self) -> str:
        return self.model.curve.name

    @property
    def title(self) -> str:
        return self.model.curve.title

    @property
    def formula(self) -> str:
        return self.model.curve.formula

    @property
    def tex(self) -> str:
        return self.model.curve.tex

    @property
    def n(self) -> int:
        return len(self.years)

    @property
    def sigma(self) -> float:
        """The sd of log residuals (of their innovations under AR(1)), in the first variance group."""
        return next(iter(self.sigmas.values()))

    @property
    def loglik(self) -> float:
        return float(log_likelihood(self.nll, self.n))

    @property
    def aic(self) -> float:
        return float(akaike(self.nll, self.n, self.k))

    @property
    def aicc(self) -> float:
        return float(corrected_akaike(self.nll, self.n, self.k))

    @property
    def bic(self) -> float:
        return float(self.k * np.log(self.n) - 2 * self.loglik)

    @property
    def on_bound(self) -> dict[str, str]:
        """The estimates that stopped at a bound or ran to a limit, each with words that say which."""
        return at_limits(self.model, self.estimates, self.collapsed)

    def unit(self, name: str) -> str:
        """The unit of an estimate; "" if it has none, or if the table did not give it."""
        return conversions.unit(self.model.curve, name, self.units)

    def predict(self, ssb: ArrayLike, year: ArrayLike | None = None) -> Any:
        """Median recruitment, with the regime, covariates and productivity of a `year`.

        Without one it is the curve itself: in the first or the low regime, at a random walk's starting
        level, and with covariates at their means.
        """
        recruits = self.model.curve(np.asarray(ssb, dtype=float), **self.parameters)
        if year is None:
            return recruits
        if self.model.covariates or self.model.changing:
            return recruits * np.exp(future.log_levels(self, self.estimates, year)[..., 0])
        return recruits * np.array(list(self.levels.values()))[self.model.regime_of(year)]

    def sigma_in(self, year: ArrayLike) -> Any:
        """The sigma of each year's variance group."""
        return self.model.sigma_in(self.estimates, year) * np.ones(np.shape(year))

    def assuming(self, /, **choices: Any) -> "Fit":
        """The same fit, with the future that projections and reference points are to have.

        `productivity` is "last", "mean", a year or years to average, or a regime, "low" or "high".
        A covariate, by its name, is a value, "last" or "mean".
        """
        model = replace(self.model, future=self.model.future | choices)
        future.check_future(model, self.years)
        return replace(self, model=model)

    @property
    def productivity(self) -> pd.DataFrame:
        """Each year's `level` relative to the curve, given all years; with 95% limits, or with `p_high`."""
        return drawable(future.productivity(self), "productivity")

    def refit(self, **changes: Any) -> "Fit":
        """Another model of the same pairs: this one with some fields of `model` replaced."""
        from srlib.recruitment.curves.fitting import fit_model

        return fit_model(replace(self.model, **changes), self.years, self.ssb, self.recruits, self.units)

    @cached_property
    def without_priors(self) -> "Fit":
        """The maximum-likelihood fit beside this posterior mode."""
        return self.refit(priors={}) if self.model.priors else self

    @cached_property
    def verdicts(self) -> "dict[str, Verdict]":
        """Whether the data support its "productivity", its "depensation", and each covariate by name."""
        from srlib.recruitment.curves.verdicts import verdicts

        return verdicts(self)

    @property
    def pairs(self) -> pd.DataFrame:
        """The pairs that were fitted."""
        table = pd.DataFrame({"year": self.years, "ssb": self.ssb, "recruits": self.recruits})
        table.attrs = self.units
        return table

    @property
    def residuals(self) -> pd.DataFrame:
        """The pairs with `fitted`, the log `residual`, and that `standardised`: whitened, over its sigma."""
        fitted = self.predict(self.ssb, self.years)
        residual = np.log(self.recruits / fitted)
        if self.model.changing:
            standardised = future.surprises(self)
        else:
            innovations = whiten(residual, *autoregression(self.rho, year_gaps(self.years)))
            standardised = innovations / self.sigma_in(self.years)
        table = self.pairs.assign(fitted=fitted, residual=residual, standardised=standardised)
        return drawable(table, "residuals")

    @property
    def summary(self) -> pd.DataFrame:
        """Each estimate, with what it means and whether it was fixed."""
        rows = [
            (name, value, name in self.model.fixed, conversions.meaning(self.model, name))
            for name, value in self.estimates.items()
        ]
        table = pd.DataFrame(rows, columns=["parameter", "estimate", "fixed", "meaning"]).set_index(
            "parameter"
        )
        if self.model.priors:
            table.insert(1, "without priors", pd.Series(self.without_priors.estimates))
        return table

    def convert(self, package: str) -> conversions.Form:
        """The same curve as "FLR", "frasyr", "FSA" or "msy" writes it."""
        return conversions.convert(self.model.curve, self.parameters, package)

    def plot(self, ax: "Axes | None" = None, **line: Any) -> "Axes":
        """Draw the pairs and the curve. `line` takes Matplotlib's `label`, `color` and the like."""
        from srlib.plots import curves

        return curves.fit(self, ax, **line)

    def _likelihood_in_words(self) -> str:
        criterion = f", AICc {self.aicc:.2f}" if np.isfinite(self.aicc) else ""
        return f"{self.n} pairs, {self.model.errors} errors, -lnL {self.nll:.3f}{criterion}"

    def _remarks(self) -> list[str]:
        found = [
            f"{name} has a normal prior with mean {mean:g} and sd {sd:g}."
            for name, (mean, sd) in self.model.priors.items()
        ]
        if found:
            cost = max(self.nll - self.without_priors.nll, 0)
            found = [f"{' '.join(found)} This is the posterior mode; -lnL is {cost:.2f} above its least."]
        verdicts = () if self.model.exact else self.verdicts.values()
        return [*self.notes, *found, *(text for one in verdicts for text in (one.answer, one.caution))]

    def _repr_html_(self) -> str:
        table = self.summary
        table.insert(1, "unit", [self.unit(name) for name in table.index])
        table["note"] = pd.Series(dict.fromkeys(self.model.fixed, "fixed") | self.on_bound, dtype=str)
        table = table.drop(columns="fixed").fillna({"note": ""})
        title = f"{self.title}: {self.formula}; {self._likelihood_in_words()}"
        return result_html(title, table.loc[:, (table != "").any()], self._remarks())

    def __repr__(self) -> str:
        width = max(map(len, self.estimates))
        lines = [f"{self.title}: {self.formula}"]
        if self.model.priors:
            lines.append(f"  {'':<{width}}  {'mode':<13}without priors")
        for name, value in self.estimates.items():
            meaning = "fixed" if name in self.model.fixed else conversions.meaning(self.model, name)
            beside = f"{self.without_priors.estimates[name]:<16.5g}" if self.model.priors else ""
            lines.append(f"  {name:<{width}}  {value:<11.5g}  {beside}{meaning}".rstrip())
        lines.append(f"  {self._likelihood_in_words()}")
        return "\n".join(lines + [f"  Note: {note}" for note in self._remarks()])
