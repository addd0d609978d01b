"""A fitted model's results as tidy tables, and the cautions that go with them."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from srlib.assessment.assessment import Assessment, Evaluation
from srlib.assessment.inference import Mode, Posterior, effective_draws, r_hat
from srlib.assessment.spec import B0, SIGMA_R
from srlib.output import write_csv

_QUANTILES = {"lower_95": 0.025, "median": 0.5, "upper_95": 0.975}
# Other parameters are held to a looser rule than B0, because among a hundred some exceed 1.01 by chance.
_UNMIXED_R_HAT = 1.05
# An optimum on the cap's kink gives up a trace of the catch; that is not worth a notice.
_CATCH_SHORTFALL = 1e-4


def _listed(names: Any, most: int = 6) -> str:
    names = [str(name) for name in names]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _quantiles(draws: Any, prefix: str = "") -> dict[str, Any]:
    return {prefix + name: np.quantile(draws, level, axis=(0, 1)) for name, level in _QUANTILES.items()}


@dataclass(frozen=True, eq=False)
class Results:
    """The mode of an assessment and, if it was sampled, its posterior."""

    assessment: Assessment
    mode: Mode
    posterior: Posterior | None = None

    @property
    def converged(self) -> bool:
        return self.mode.converged and (self.posterior is None or self.posterior.convergence.converged)

    @cached_property
    def at_mode(self) -> Evaluation:
        return self.assessment.evaluate(self.mode.x)

    @cached_property
    def draws(self) -> dict[str, Any]:
        """B0, final depletion and every other estimated coordinate, each shaped (chains, draws)."""
        return {} if self.posterior is None else {name: self.posterior[name] for name in self._names}

    @property
    def _names(self) -> list[str]:
        space = self.assessment.space
        return [
            B0,
            "depletion",
            *(n for n, free in zip(space.names, space.free, strict=True) if free and n != B0),
        ]

    @cached_property
    def estimates(self) -> pd.DataFrame:
        values = {**self.mode.parameters, "depletion": self.at_mode.trajectory["depletion"].iloc[-1]}
        table = pd.DataFrame({"parameter": self._names, "mode": [values[name] for name in self._names]})
        table["on_bound"] = table["parameter"].isin(self.mode.on_bound)
        if self.posterior is None:
            return table
        draws = np.stack(list(self.draws.values()), axis=-1)
        return table.assign(
            **_quantiles(draws),
            r_hat=r_hat(draws),
            effective_draws=effective_draws(draws),
            mcmc_converged=self.posterior.convergence.converged,
        )

    @property
    def trajectory(self) -> pd.DataFrame:
        table = self.at_mode.trajectory
        if self.posterior is None:
            return table
        paths = {name: self.posterior[name] for name in ("ssb", "recruits", "ycs")}
        paths["depletion"] = paths["ssb"] / self.posterior[B0][..., None]
        for name in table.columns.drop("year"):
            table = table.assign(**_quantiles(paths[name], f"{name}_"))
        return table.assign(mcmc_converged=self.posterior.convergence.converged)

    @property
    def pairs(self) -> pd.DataFrame:
        """Spawning biomass and the recruits it produced, by spawning year, for estimated year classes."""
        model, path = self.assessment.model, self.at_mode.trajectory
        lag = model.spec.recruitment.lag
        table = pd.DataFrame(
            {"year": path["year"] - lag, "ssb": path["ssb"].shift(lag), "recruits": path["recruits"]}
        )
        return table[model.year_classes["estimated"]].dropna()

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that has rows, by name."""
        fit = self.at_mode
        indices = fit.indices.assign(q=fit.indices["series"].map(fit.q))
        indices["residual"] = (
            np.log(indices["value"] / indices["expected"]) / indices["sd"] + indices["sd"] / 2
        )
        compositions = fit.compositions.replace(np.inf, np.nan)
        expected = compositions["expected"]
        spread = np.sqrt(expected * (1 - expected) / compositions["sample_size"])
        compositions["residual"] = (compositions["proportion"] - expected) / spread.where(spread > 0)
        terms = {**fit.components, "total": fit.objective}
        tables = {
            "estimates": self.estimates,
            "objective": pd.DataFrame({"component": list(terms), "value": list(terms.values())}),
            "trajectory": self.trajectory,
            "fisheries": fit.fisheries,
            "index_fits": indices,
            "composition_fits": compositions,
            "pairs": self.pairs,
        }
        if self.posterior is not None:
            chain, draw = np.indices(self.posterior.diverged.shape) + 1
            years = self.assessment.model.years
            columns = {"chain": chain, "draw": draw, "diverged": self.posterior.diverged, **self.draws}
            columns |= {f"ssb_{year}": self.posterior["ssb"][..., row] for row, year in enumerate(years)}
            tables["draws"] = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
        return {name: table for name, table in tables.items() if not table.empty}

    @cached_property
    def cautions(self) -> list[str]:
        """What a reader must know before using these results."""
        found, model, space = [], self.assessment.model, self.assessment.space
        if model.indices.empty and model.compositions.empty:
            found.append(
                "The model has no indices or compositions, so only its priors and catches inform it."
            )
        if not self.mode.converged:
            found.append(
                "The search for the mode did NOT converge. Try other starting values or tighter bounds."
            )
        if self.mode.disagreement:
            found.append(self.mode.disagreement)
        if self.mode.on_bound:
            found.append(f"On a bound at the mode: {_listed(self.mode.on_bound)}.")
        if space.free[space.names.index(SIGMA_R)]:
            found.append(
                "sigma_r is estimated, and its joint mode with the year classes is biased: use MCMC."
            )
        fisheries = self.at_mode.fisheries
        short = fisheries[fisheries["taken"] < fisheries["catch"] * (1 - _CATCH_SHORTFALL)]
        for name, rows in short.groupby("fishery"):
            found.append(f"At the mode, u_max keeps {name} from taking its catch in {_listed(rows['year'])}.")
        if self.posterior is not None:
            if self.posterior.cautions:
                found += self.posterior.cautions
            elif len(unmixed := self.estimates.loc[self.estimates["r_hat"] > _UNMIXED_R_HAT, "parameter"]):
                found.append(f"The chains disagree (R-hat above {_UNMIXED_R_HAT}) on {_listed(unmixed)}.")
        return found

    def as_json(self) -> dict[str, Any]:
        fit, estimates = self.at_mode, self.estimates.set_index("parameter")
        content = {
            "objective": fit.objective,
            "components": fit.components,
            "parameters": estimates["mode"].drop("depletion").to_dict(),
            "ssb": fit.trajectory.set_index("year")["ssb"].to_dict(),
            "depletion": estimates["mode"]["depletion"],
            "converged": self.mode.converged,
            "notes": self.cautions,
        }
        if posterior := self.posterior:
            content["mcmc"] = {
                "converged": posterior.convergence.converged,
                "chains": posterior.x.shape[0],
                "draws": posterior.x.shape[1],
                "divergent": posterior.convergence.divergent,
                "posterior": estimates.drop(columns=["mode", "on_bound", "mcmc_converged"]).to_dict("index"),
            }
        return content

    def as_text(self) -> str:
        model, fit = self.assessment.model, self.at_mode
        first, last = model.spec.years
        count = self.assessment.space.free.sum()
        table = self.estimates.set_index("parameter").rename(index={"depletion": f"SSB {last} / B0"})
        table = table.loc[~table.index.str.startswith("ycs_")].drop(columns="mcmc_converged", errors="ignore")
        formats: dict[str, Any] = {"r_hat": "{:.3f}".format, "effective_draws": "{:.0f}".format}
        table = table.drop(columns="on_bound").rename_axis(None)
        terms = {name: term for name, term in fit.components.items() if term} | {"objective": fit.objective}
        width = max(map(len, terms))
        parts = [
            f"{model.spec.title or model.origin}: {first} to {last}, {count} estimated parameters",
            table.to_string(formatters=formats, float_format=_number),
            "\n".join(f"{name:<{width}}  {term:12.4f}" for name, term in terms.items()),
        ]
        if posterior := self.posterior:
            chains, draws = posterior.diverged.shape
            verdict = "converged" if posterior.convergence.converged else "did NOT converge"
            parts.append(
                f"MCMC {verdict}: {chains} chains of {draws} draws, {posterior.diverged.sum()} divergent."
            )
        return "\n\n".join(parts)

    def write(self, folder: Path) -> None:
        for name, table in self.tables().items():
            write_csv(table, folder / f"{name}.csv")
        summary = "\n\n".join([self.as_text(), *self.cautions]) + "\n"
        (folder / "summary.txt").write_text(summary, encoding="utf-8")
