"""A fitted stock-recruit curve."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srlib.frames import drawable
from srlib.recruitment.curves import conversions
from srlib.recruitment.fitter.likelihood import HALF_LOG_TWO_PI
from srlib.recruitment.fitter.model import Model
from srlib.recruitment.fitter.notes import at_limits
from srlib.recruitment.fitter.series import autoregression, whiten, year_gaps
from srlib.tables import result_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
        """Median recruitment. With a shift in level, `year` picks the regime; the default is the first."""
        recruits = self.model.curve(np.asarray(ssb, dtype=float), **self.parameters)
        if year is None:
            return recruits
        return recruits * np.array(list(self.levels.values()))[self.model.regime_of(year)]

    def sigma_in(self, year: ArrayLike) -> Any:
        """The sigma of each year's variance group."""
        by_group = [self.sigmas.get(name, np.nan) for name in self.model.group_names]
        return np.array(by_group)[self.model.group_of(year)]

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
        return pd.DataFrame(rows, columns=["parameter", "estimate", "fixed", "meaning"]).set_index(
            "parameter"
        )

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

    def _repr_html_(self) -> str:
        table = self.summary
        table.insert(1, "unit", [self.unit(name) for name in table.index])
        table["note"] = pd.Series(dict.fromkeys(self.model.fixed, "fixed") | self.on_bound, dtype=str)
        table = table.drop(columns="fixed").fillna({"note": ""})
        title = f"{self.title}: {self.formula}; {self._likelihood_in_words()}"
        return result_html(title, table.loc[:, (table != "").any()], self.notes)

    def __repr__(self) -> str:
        width = max(map(len, self.estimates))
        lines = [f"{self.title}: {self.formula}"]
        for name, value in self.estimates.items():
            meaning = "fixed" if name in self.model.fixed else conversions.meaning(self.model, name)
            lines.append(f"  {name:<{width}}  {value:<11.5g}  {meaning}")
        lines.append(f"  {self._likelihood_in_words()}")
        return "\n".join(lines + [f"  Note: {note}" for note in self.notes])
