"""One page on how far a model's B0 and stock status move with the form and prior of its year classes."""

from base64 import b64encode
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from srlib import tables
from srlib.assessment.inference import Sampler
from srlib.assessment.model import Model
from srlib.assessment.sensitivity.age_structured import NEARLY_UNIFORM
from srlib.assessment.sensitivity.grid import sensitivity
from srlib.assessment.sensitivity.result import Sensitivity
from srlib.assessment.sensitivity.runs import Runs
from srlib.output import write_csv
from srlib.plots import style
from srlib.report import frame
from srlib.words import significant

PAGE = "sensitivity.html"
FILES = (PAGE, "spread.csv", "runs.csv", "trajectories.csv")
SIGMA_R = (0.2, 0.5, 1.0, 1.5)
FORMS: dict[str, dict[str, Any]] = {
    "standardised": {"form": "standardised"},
    "unstandardised": {"form": "unstandardised"},
    "deviations": {"form": "deviations", "mean_penalty": 0},
}
_PLAIN: dict[str, Any] = {"mean": 1, "jacobian": False, "deviation_penalty": 0}
_AS_GIVEN = "as given"


@dataclass(frozen=True)
class Study:
    """A model as it was `given`, and the `grid` of every form under every prior."""

    model: Model
    given: Sensitivity
    grid: Sensitivity

    @classmethod
    def of(cls, model: Model, name: str, sampler: Sampler | None, runs: Runs) -> "Study":
        """Find the modes or, given a sampler, the posteriors."""
        how: dict[str, Any] = {"mcmc": sampler is not None, "sampler": sampler, "runs": runs, "name": name}
        grid = sensitivity(model, FORMS, sigma_r=[*SIGMA_R, NEARLY_UNIFORM], **(_PLAIN | how))
        return cls(model, sensitivity(model, {_AS_GIVEN: {}}, **how), grid)

    @property
    def converged(self) -> bool:
        return self.given.converged and self.grid.converged

    @property
    def cautions(self) -> list[str]:
        return replace(self.grid, outcomes={**self.given.outcomes, **self.grid.outcomes}).cautions

    @property
    def runs(self) -> pd.DataFrame:
        given = self.given.table.rename(columns=lambda name: name.replace("sigma_r", "estimated_sigma_r"))
        grid = self.grid.table.drop(columns=["case", *_PLAIN, "mean_penalty"])
        runs = pd.concat([grid, given]).loc[[_AS_GIVEN, *grid.index]]
        return runs.assign(b0_on_bound=runs["notes"].str.contains("B0"))

    @property
    def spread(self) -> pd.DataFrame:
        """By form, over the fixed values of sigma_R."""
        fixed = self.grid.only(sigma_r=SIGMA_R)
        stopped = self.runs.loc[fixed.table.index].groupby("form")["b0_on_bound"].any()
        return fixed.spread("sigma_r").assign(b0_on_bound=stopped).rename_axis("form")

    def findings(self) -> list[str]:
        """The model as given, and then each form, in a sentence."""
        given, choice = self.given.table.iloc[0], self.model.spec.year_classes
        if choice.estimates_sigma_r:
            prior = "σR estimated"
        elif choice.prior == "lognormal":
            prior = f"σR = {significant(choice.starting_sigma_r, 2)}"
            prior += "" if "sigma_r" in choice.model_fields_set else " by default"
        else:
            prior = f"a {choice.prior.replace('_', ' ')} prior"
        result = f"B0 is {significant(given['b0'])} and stock status is {given['status']:.0%}"
        result = result if given["converged"] else "the run did NOT converge"
        found = [f"As given ({choice.form}, {prior}), {result}."]
        for form, row in self.spread.iterrows():
            if row["converged"] < 2:
                found.append(f"{str(form).capitalize()}: too few runs converged to say.")
                continue
            failed = row["runs"] - row["converged"]
            found.append(
                f"{str(form).capitalize()}: as σR goes from {SIGMA_R[0]:g} to {SIGMA_R[-1]:g}, "
                f"B0 varies by {row['b0_spread']:.0%}{' and meets its bound' if row['b0_on_bound'] else ''}, "
                f"and stock status lies between {row['status_lowest']:.0%} and {row['status_highest']:.0%}."
                + (f" That leaves out {failed} of the runs, which did NOT converge." if failed else "")
            )
        return found

    def as_text(self) -> str:
        first, last = self.model.spec.years
        estimate = "posterior medians" if self.grid.sampled else "posterior modes"
        title = f"{self.grid.name}: {first} to {last}, {estimate}. Stock status is SSB {last} / B0."
        # A Windows console may have no Greek, and no thin space.
        return "\n".join([title, "", *self.findings()]).replace("σR", "sigma_R").replace("\u202f", ",")

    def as_json(self) -> dict[str, Any]:
        return {
            "method": "mcmc" if self.grid.sampled else "mode",
            "runs": self.runs.reset_index().to_dict("records"),
            "spread": self.spread.to_dict("index"),
            "converged": self.converged,
            "notes": self.cautions,
        }

    def write(self, folder: Path) -> None:
        """The page, which needs no other file, and its tables at full precision."""
        paths = pd.concat([self.given.trajectories, self.grid.trajectories])
        for file, table in zip(
            FILES[1:], (self.spread.reset_index(), self.runs.reset_index(), paths), strict=True
        ):
            write_csv(table, folder / file)
        figures = {"overview": self._overview(), "trajectories": self._trajectories()}
        page = frame.render(
            PAGE,
            self.grid.name,
            study=self,
            images={name: b64encode(style.to_png(figure)).decode() for name, figure in figures.items()},
            table=self._runs_as_html(),
        )
        (folder / PAGE).write_text(page, encoding="utf-8")

    def _overview(self) -> Figure:
        figure, axes = style.subplots(1, 2, height=3.7)
        given = self.given.table.iloc[0]
        for ax, quantity in zip(axes, ("status", "b0"), strict=True):
            if given["converged"]:
                ax.axhline(given[quantity], color=style.GREY, linestyle="--", linewidth=1, label=_AS_GIVEN)
            self.grid.plot(ax, quantity).set_ylim(bottom=0)
            ax.get_legend().remove()
        figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
        return figure

    def _trajectories(self) -> Figure:
        figure, axes = style.subplots(2, len(FORMS), sharex=True, sharey="row", height=4.8)
        for row, quantity in zip(axes, ("biomass", "status"), strict=True):
            for ax, form in zip(row, FORMS, strict=True):
                self.grid.only(form=form).plot_trajectories(ax, quantity)
                if legend := ax.get_legend():
                    legend.remove()
                ax.set(title=form.capitalize() if quantity == "biomass" else "")
                ax.label_outer()
        figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
        return figure

    def _runs_as_html(self) -> str:
        headings = {"form": "Form", "sigma_r": "σR"}
        for name, heading in (("b0", "B0"), ("status", "Status")):
            headings |= {
                name: heading,
                f"{name}_lower": f"{heading}, 2.5%",
                f"{name}_upper": f"{heading}, 97.5%",
            }
        headings |= {"converged": "Converged", "b0_on_bound": "B0 meets its bound"}
        runs = self.runs.fillna({"form": _AS_GIVEN}).filter(headings).rename(columns=headings)
        return tables.to_html(runs, {heading: 2 for heading in runs if heading.startswith("Status")})
