"""The runs of a sensitivity analysis, as tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from srlib.assessment.sensitivity.protocol import Outcome
from srlib.errors import InputError
from srlib.tables import result_html
from srlib.words import listing, suggest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Columns of `changes` that say what a run is, and change nothing.
CASE, DESCRIPTION = "case", "description"
_MOST_QUANTITIES_SHOWN = 6
_MOST_RUNS_NAMED = 4


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Each run's changes and outcome, by its label.

    `not_run` says why the data could not support a run. `axes` are the columns that were crossed.
    """

    changes: pd.DataFrame
    outcomes: Mapping[str, Outcome]
    sampled: bool
    not_run: Mapping[str, str] = field(default_factory=dict)
    name: str = ""
    axes: tuple[str, ...] = ()

    @property
    def quantities(self) -> list[str]:
        return list(dict.fromkeys(name for outcome in self.outcomes.values() for name in outcome.values))

    @property
    def converged(self) -> bool:
        """Whether every run did."""
        return all(outcome.converged for outcome in self.outcomes.values())

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each run. A change that shares its name with a result is headed NAME_set."""
        rows = []
        for outcome in self.outcomes.values():
            row: dict[str, Any] = {}
            for name in self.quantities:
                row[name] = outcome.values.get(name, np.nan)
                if self.sampled:
                    row[f"{name}_lower"], row[f"{name}_upper"] = outcome.intervals.get(name, (np.nan, np.nan))
            row |= {**outcome.diagnostics, "converged": outcome.converged, "notes": "; ".join(outcome.notes)}
            rows.append(row)
        results = pd.DataFrame(rows, self.changes.index, None if rows else ["converged", "notes"])
        return self.changes.rename(columns={name: f"{name}_set" for name in results}).join(results)

    @property
    def trajectories(self) -> pd.DataFrame:
        """A row for each run and year."""
        paths = {
            label: each.trajectory for label, each in self.outcomes.items() if each.trajectory is not None
        }
        if not paths:
            return pd.DataFrame(columns=["run", "year", "biomass", "status"])
        return pd.concat(paths, names=["run"]).reset_index("run").reset_index(drop=True)

    def only(self, **levels: Any) -> "Sensitivity":
        """The runs whose changes have these values, each given alone or in a list."""
        changes = self.changes
        for key, wanted in levels.items():
            _require(key, "change", list(changes))
            changes = changes[changes[key].isin(wanted if pd.api.types.is_list_like(wanted) else [wanted])]
        outcomes = {label: self.outcomes[label] for label in changes.index}
        return replace(self, changes=changes, outcomes=outcomes, not_run={})

    def groups(self, over: str | None) -> pd.Series:
        """For each run, a name that it shares with those that differ from it only in the change `over`."""
        if over is None:
            return pd.Series("all runs", self.changes.index)
        _require(over, "change", list(self.changes))
        columns = self.axes if over in self.axes else self.changes.columns.difference([CASE, DESCRIPTION])
        names = []
        for _, row in self.changes[[key for key in columns if key != over]].astype(object).iterrows():
            parts = [each if isinstance(each, str) else f"{key}={each}" for key, each in row.dropna().items()]
            names.append(", ".join(parts) or "as it stands")
        return pd.Series(names, self.changes.index)

    def spread(self, over: str | None = None) -> pd.DataFrame:
        """The lowest and highest of each quantity as one change varies, or over all the runs.

        Only converged runs count. NAME_spread is highest / lowest − 1, and needs two of them.
        """
        table = self.table[self.quantities].where(self.table["converged"], axis=0)
        groups = self.groups(over).rename(CASE)
        found: dict[str, pd.Series] = {}
        for name in self.quantities:
            values = table[name].groupby(groups, sort=False)
            lowest, highest = values.min(), values.max()
            spread = (highest / lowest - 1).where((values.count() > 1) & (lowest > 0))
            found |= {f"{name}_lowest": lowest, f"{name}_highest": highest, f"{name}_spread": spread}
        converged = self.table["converged"].groupby(groups, sort=False)
        return pd.DataFrame(found | {"runs": converged.size(), "converged": converged.sum()})

    @property
    def cautions(self) -> list[str]:
        """What a reader must know before using these results."""
        runs_by_note: dict[str, list[str]] = {}
        for label, outcome in self.outcomes.items():
            for note in ([] if outcome.converged else ["did NOT converge"]) + list(outcome.notes):
                runs_by_note.setdefault(note, []).append(f"'{label}'")
        found = []
        for note, labels in runs_by_note.items():
            if 1 < len(labels) == len(self.outcomes):
                labels = ["Every run"]
            elif len(labels) > _MOST_RUNS_NAMED:
                labels = [*labels[: _MOST_RUNS_NAMED - 1], f"{len(labels) - _MOST_RUNS_NAMED + 1} more runs"]
            found.append(f"{listing(labels)}: {note}.")
        return found + [f"'{label}' was not run: {why.rstrip('.')}." for label, why in self.not_run.items()]

    def plot(
        self, ax: "Axes | None" = None, quantity: str | None = None, *, over: str | None = None
    ) -> "Axes":
        """A quantity (by default `status`) in each run, or against the change `over`.

        After crossing, `over` is by default the last keyword.
        """
        from srlib.plots import sensitivity

        quantity = quantity or ("status" if "status" in self.quantities else next(iter(self.quantities), ""))
        _require(quantity, "quantity", self.quantities)
        over = over or (self.axes[-1] if self.axes else None)
        if over is None:
            return sensitivity.by_run(self, quantity, ax)
        return sensitivity.over_change(self, quantity, over, ax)

    def plot_trajectories(self, ax: "Axes | None" = None, quantity: str = "status") -> "Axes":
        """Each run's `status` or `biomass` by year."""
        from srlib.plots import sensitivity

        _require(quantity, "trajectory", list(self.trajectories.columns.drop(["run", "year"])))
        return sensitivity.trajectories(self, quantity, ax)

    def _shown(self) -> tuple[str, pd.DataFrame]:
        what = "posterior medians and 95% intervals" if self.sampled else "posterior modes"
        ends = ("", "_lower", "_upper") if self.sampled else ("",)
        columns = [name + end for name in self.quantities[:_MOST_QUANTITIES_SHOWN] for end in ends]
        title = f"Sensitivity{f' of {self.name}' if self.name else ''}: {what}"
        return title, self.table[[*columns, "converged"]]

    def _repr_html_(self) -> str:
        return result_html(*self._shown(), self.cautions)

    def __repr__(self) -> str:
        title, table = self._shown()
        return "\n".join([title, table.to_string(float_format="{:.6g}".format), *self.cautions])


def _require(name: str, what: str, known: Sequence[str]) -> None:
    if name not in known:
        raise InputError(f"These runs have no {what} '{name}'. {suggest(name, known)}")
