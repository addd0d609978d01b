"""Run one model under each row of a table of changes."""

from collections.abc import Collection, Mapping, Sequence
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pydantic import BaseModel

from srlib.assessment.assessment import Assessment
from srlib.assessment.inference import Sampler
from srlib.assessment.model import Model
from srlib.assessment.sensitivity.age_structured import AgeStructured
from srlib.assessment.sensitivity.jobs import with_progress
from srlib.assessment.sensitivity.protocol import Changeable, NotApplicable
from srlib.assessment.sensitivity.result import CASE, DESCRIPTION, Sensitivity
from srlib.assessment.sensitivity.runs import Runs
from srlib.errors import InputError
from srlib.words import suggest

Row = dict[str, Any]
Changes: TypeAlias = pd.DataFrame | Mapping[Any, Mapping[str, Any]] | Sequence[Mapping[str, Any]] | None

MOST_RUNS = 10_000
_QUIET_SECONDS = 20
# With no folder to keep them in, finished runs still outlast an interrupted call.
_IN_MEMORY = Runs()


def sensitivity(
    model: Model | Assessment | Changeable,
    changes: Changes = None,
    *,
    mcmc: bool | Collection[str] = False,
    sampler: Sampler | None = None,
    runs: Runs | str | Path | None = None,
    name: str = "",
    **keywords: Any,
) -> Sensitivity:
    """Fit a model under each change of its assumptions.

    `changes` is a data frame with a row for each run, a mapping from a run's label to its changes, or
    a list of changes. A keyword's list of values is crossed with it, and a single value holds in every
    run that gives no other. With `mcmc` the posteriors are sampled, of every run or of those labelled,
    and kept in `runs`. `name` is the stock's.
    """
    base = _changeable(model)
    crossed = {key: list(each) for key, each in keywords.items() if _is_list(each)}
    common = _given({key: each for key, each in keywords.items() if key not in crossed})
    design = _design([common] if changes is None and common and not crossed else changes, crossed)
    rows = {
        label: row | {key: common[key] for key in common if key not in row} for label, row in design.items()
    }
    if not isinstance(mcmc, bool | np.bool_):
        rows = _chosen(rows, [mcmc] if isinstance(mcmc, str) else list(mcmc))
        mcmc = True
    if sampler is not None and not mcmc:
        raise InputError("A sampler applies only to MCMC. Add mcmc=True, or leave it out.")
    store = runs if isinstance(runs, Runs) else _IN_MEMORY if runs is None else Runs(runs)

    # Every row is checked before the first is run.
    variants, not_run = {}, {}
    for label, row in rows.items():
        try:
            variants[label] = base.changed(**{key: row[key] for key in row if key not in (CASE, DESCRIPTION)})
        except NotApplicable as reason:
            not_run[label] = str(reason)
        except InputError as error:
            raise InputError(f"Run '{label}': {error}") from None

    if mcmc:
        titles = {label: f"{name} {label}".strip() for label in variants}
        found = store.summaries({titles[label]: each.long_run(sampler) for label, each in variants.items()})
        outcomes = {label: each.posterior_outcome(found[titles[label]]) for label, each in variants.items()}
    else:
        modes = ((label, each.mode_outcome()) for label, each in variants.items())
        outcomes = dict(with_progress(modes, len(variants), store.progress, _QUIET_SECONDS))
    table = pd.DataFrame([rows[label] for label in outcomes], index=pd.Index(list(outcomes), name="run"))
    axes = tuple(key for key in (CASE, *crossed) if crossed and key in table)
    return Sensitivity(table, outcomes, sampled=bool(mcmc), not_run=not_run, name=name, axes=axes)


def _changeable(model: object) -> Changeable:
    if isinstance(model, Changeable):
        return model
    if isinstance(model, Assessment):
        return AgeStructured(model.model, model.year_classes)
    if isinstance(model, Model):
        return AgeStructured(model, model.spec.year_classes)
    raise InputError(f"sensitivity needs a model, as srlib.load_model gives, not a {type(model).__name__}.")


def _given(row: Any) -> Row:
    """A row without its blanks, and with NumPy's numbers as Python's."""
    if not isinstance(row, Mapping):
        raise InputError(f"Give each run's changes as a mapping, such as {{'sigma_r': 1}}, not as {row!r}.")
    values = {str(key): each.item() if isinstance(each, np.generic) else each for key, each in row.items()}
    return {key: each for key, each in values.items() if not _blank(each)}


def _blank(value: Any) -> bool:
    return pd.api.types.is_scalar(value) and (pd.isna(value) or value == "")


def _label(row: Row) -> str:
    shown = {key: f"{each:g}" if isinstance(each, float) else each for key, each in row.items()}
    return ", ".join(f"{key}={each}" for key, each in shown.items() if key != DESCRIPTION)


def _labelled(changes: Changes) -> list[tuple[str, Row]]:
    if isinstance(changes, pd.DataFrame):
        rows = [_given(row.to_dict()) for _, row in changes.astype(object).iterrows()]
        if changes.index.name is not None or changes.index.dtype.kind not in "iu":
            return list(zip(map(str, changes.index), rows, strict=True))
    elif isinstance(changes, Mapping):
        return [(str(label), _given(row)) for label, row in changes.items()]
    else:
        rows = [_given(row) for row in changes or []]
    return [(_label(row) or "base", row) for row in rows]


def _is_list(value: Any) -> bool:
    return pd.api.types.is_list_like(value) and not isinstance(value, Mapping | BaseModel)


def _design(changes: Changes, levels: Mapping[str, list[Any]]) -> dict[str, Row]:
    """Each run's label and changes."""
    cases = _labelled(changes)
    count = (1 if changes is None and levels else len(cases)) * prod(map(len, levels.values()))
    if not 0 < count <= MOST_RUNS:
        raise InputError(
            f"These changes make {count} runs. Give from 1 to {MOST_RUNS}, as in sigma_r=[0.5, 1.0]."
        )
    design: dict[str, Row] = {}
    for (case, row), values in product(cases or [("", {})], product(*levels.values())):
        more = _given(dict(zip(levels, values, strict=True)))
        for key in row.keys() & more.keys():
            raise InputError(f"{key} is changed both by run '{case}' and by a keyword. Keep one.")
        label = ", ".join(filter(None, [case, _label(more)])) or "base"
        if label in design:
            raise InputError(f"Two runs are labelled '{label}'. Remove one, or label them apart.")
        design[label] = ({CASE: case} if case and levels else {}) | row | more
    return design


def _chosen(rows: dict[str, Row], labels: list[str]) -> dict[str, Row]:
    for label in labels:
        if label not in rows:
            raise InputError(f"mcmc: no run is labelled '{label}'. {suggest(str(label), rows)}")
    return {label: row for label, row in rows.items() if label in labels}
