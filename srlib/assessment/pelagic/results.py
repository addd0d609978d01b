"""What the pelagic assessment reports, at the mode and from the posterior."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from srlib.assessment.inference import Mode, Posterior
from srlib.assessment.pelagic import curves
from srlib.assessment.pelagic.objective import LIKELIHOODS, PROBLEM
from srlib.recruitment.draws import lag_one_correlation
from srlib.tables import result_html
from srlib.words import listing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from srlib.assessment.pelagic.assessment import PelagicAssessment

PERCENTILES = {"lower_95": 2.5, "median": 50, "upper_95": 97.5}
SUMMARY = ("K", "biomass", "status", "mean_biomass", "steepness", "sigma", "posterior")
_NOTABLE_PENALTY = 0.1
_STRONG_CORRELATION = 0.7


def serial_correlation(residuals: Any) -> Any:
    """Lag-one correlation about zero, the residuals' assumed mean. Years run along the last axis."""
    *leading, years = residuals.shape
    return lag_one_correlation(residuals.reshape(-1, years), np.arange(years)).reshape(leading)


def _stock_and_recruitment(model: "PelagicAssessment", state: Any) -> dict[str, Any]:
    """The same quantities from one point or from draws."""
    years = np.array(model.years)
    biomass, residuals = state["biomass"][..., : len(years)], state["residuals"][..., : len(years) - 1]
    found = {name: state[name] for name in ("K", "b", "sigma", "steepness")}
    found["biomass"] = biomass[..., -1]
    found["status"] = biomass[..., -1] / np.where(state["K"] > 0, state["K"], np.nan)
    if set(model.mean_years) <= set(model.years):
        found["mean_biomass"] = biomass[..., np.isin(years, model.mean_years)].mean(axis=-1)
    return found | {"last_residual": residuals[..., -1], "serial_correlation": serial_correlation(residuals)}


@dataclass(frozen=True, eq=False, repr=False)
class PelagicFit:
    """A run at its posterior mode."""

    assessment: "PelagicAssessment"
    mode: Mode

    @cached_property
    def _state(self) -> dict[str, Any]:
        return PROBLEM.derived(self.mode.x, self.assessment.arrays)

    @cached_property
    def values(self) -> dict[str, float]:
        """Every result by name, without what the run neither estimates nor assumes."""
        model, state = self.assessment, self._state
        numbers = state["numbers"][len(model.years) - 1, : model.ages]
        values = {
            "posterior": self.mode.objective,
            **self._terms(),
            **self._parameters(),
            **{f"n_{age}": number for age, number in enumerate(numbers, start=1)},
            **self._selectivity(),
            "phi": state["phi"],
            "mean_biomass": np.nan,
            **_stock_and_recruitment(model, state),
        }
        return {name: float(value) for name, value in values.items()}

    @cached_property
    def trajectory(self) -> pd.DataFrame:
        """By year: November biomass, its share of K, the recruits that it spawned, and their residual."""
        model, state, count = self.assessment, self._state, len(self.assessment.years)
        recruits = self.mode.x[len(model.shared_names) :]
        columns = {
            "year": model.years,
            "biomass": state["biomass"][:count],
            "status": state["biomass"][:count] / (self.values["K"] or np.nan),
            "recruits": np.append(recruits[: count - 1], np.nan),
            "residual": np.append(state["residuals"][: count - 1], np.nan),
            "early": np.append(model.arrays.early[: count - 1], False),
        }
        return pd.DataFrame(columns)

    def predict(self, biomass: Any) -> Any:
        """The curve's median recruitment."""
        return curves.recruits(self.assessment.assumptions.curve, biomass, self.values["a"], self.values["b"])

    @property
    def _on_bound(self) -> tuple[str, ...]:
        """A Ricker curve is all but straight well before its b reaches the bound, so a search stops short."""
        mode, place = self.mode, self.mode.names.index("b_ricker")
        straight = mode.space.free[place] and mode.x[place] < 2 * mode.space.lower[place]
        return tuple(
            name for name in mode.names if name in mode.on_bound or (straight and name == "b_ricker")
        )

    @property
    def capacity_is_doubtful(self) -> bool:
        """Whether K rests on a bound, or on the curve far beyond the biomasses that were seen."""
        stopped = {"a", "b_ricker"} & set(self._on_bound)
        return bool(stopped or not 0 < self.values["K"] <= 2 * self.trajectory["biomass"].max())

    @property
    def cautions(self) -> list[str]:
        """What a reader must know before using these results, if the search converged."""
        doubts = {
            f"on a bound: {listing(self._on_bound)}": self._on_bound,
            "K is poorly determined": self.capacity_is_doubtful,
            "the residuals are strongly correlated": self.values["serial_correlation"] > _STRONG_CORRELATION,
            "the stock can hardly bear the catch": self.values["catch_penalty"] > _NOTABLE_PENALTY,
        }
        return [doubt for doubt, found in doubts.items() if found]

    def _terms(self) -> dict[str, float]:
        model, state = self.assessment, self._state
        likelihoods = zip(LIKELIHOODS, state["likelihoods"], strict=True)
        fitted = {name: term for name, term in likelihoods if model.has(name)}
        priors = dict(zip(model.shared_names, state["priors"], strict=True))
        terms = {"likelihood": sum(fitted.values())}
        for name, value in (fitted | {f"prior_{name}": priors[name] for name in model.priors()}).items():
            if name in ("one_year_olds", "proportions_at_age"):
                name = "proportions"
            elif name.startswith(("prior_k_q", "prior_k_p")):
                name = "prior_k_proportions"
            terms[name] = terms.get(name, 0.0) + value
        return terms | {name: state[name] for name in ("prior_residuals", "catch_penalty")}

    def _parameters(self) -> dict[str, float]:
        model = self.assessment
        shown = {"k_november", "lambda2_november", "lambda2_0", "a", *model.priors()}
        shown |= {"lambda2_recruit"} if model.has("recruit") else set()
        shown |= {"lambda2_proportions"} if model.has("one_year_olds") else set()
        values = {name: value for name, value in self.mode.parameters.items() if name in shown}
        if "k_recruit" in values:
            values["k_ratio"] = values["k_recruit"] / values["k_november"]
        return values

    def _selectivity(self) -> dict[str, float]:
        """Mean harvest rate at age over the years with an aged catch, relative to the highest."""
        model = self.assessment
        rows = model.observed("catch_at_age")["year"].to_numpy(dtype=int) - model.years[1]
        rates = self._state["harvest"][rows, : model.ages]
        if not rates.any():
            return {}
        return {f"s_{age}": rate for age, rate in enumerate(rates.mean(axis=0) / rates.mean(axis=0).max())}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Biomass by year, and the November surveys divided by their bias."""
        from srlib.plots.pelagic import plot_fit

        return plot_fit(self, ax)

    def plot_recruitment(self, ax: "Axes | None" = None) -> "Axes":
        """Each year's biomass and recruits, and the curve."""
        from srlib.plots.pelagic import plot_recruitment

        return plot_recruitment(self, ax)

    def __repr__(self) -> str:
        shown = ", ".join(f"{name} {self.values[name]:.4g}" for name in SUMMARY)
        return f"{self.assessment.title}, at the mode: {shown}"

    def _repr_html_(self) -> str:
        failed = [] if self.mode.converged else ["the search for the mode did NOT converge"]
        table = pd.DataFrame([self.values], columns=list(SUMMARY))
        return result_html(f"{self.assessment.title}, at the mode", table, [*failed, *self.cautions])


@dataclass(frozen=True, eq=False, repr=False)
class PelagicPosterior:
    """A run's posterior, and the mode that the chains set out from."""

    fit: PelagicFit
    posterior: Posterior

    @cached_property
    def draws(self) -> dict[str, Any]:
        """The main results by name, each shaped (chains, draws)."""
        parameters = {name: self.posterior[name] for name in ("a", "k_november")}
        return _stock_and_recruitment(self.fit.assessment, self.posterior) | parameters

    @property
    def estimates(self) -> pd.DataFrame:
        """Each main result's mode, median and 95% interval."""
        rows = {
            name: [self.fit.values[name], *np.percentile(draws, list(PERCENTILES.values()))]
            for name, draws in self.draws.items()
        }
        return pd.DataFrame(rows, index=["mode", *PERCENTILES]).T.rename_axis("quantity")

    @property
    def trajectory(self) -> pd.DataFrame:
        """The median and 95% interval of November biomass, by year."""
        years = self.fit.assessment.years
        biomass = self.posterior["biomass"][..., : len(years)]
        columns = {name: np.percentile(biomass, level, axis=(0, 1)) for name, level in PERCENTILES.items()}
        return pd.DataFrame({"year": years, **columns})

    @property
    def cautions(self) -> list[str]:
        return [f"the MCMC did NOT converge: {why}" for why in self.posterior.convergence.failures]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The mode's plot, with the median and 95% interval of biomass."""
        from srlib.plots.pelagic import plot_posterior

        return plot_posterior(self, ax)

    def __repr__(self) -> str:
        return "\n".join(
            [f"{self.fit.assessment.title}, posterior", self.estimates.to_string(), *self.cautions]
        )

    def _repr_html_(self) -> str:
        return result_html(f"{self.fit.assessment.title}, posterior", self.estimates, self.cautions)
