"""Fit every stock or posterior draw of a long table in one batch."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from srlib.errors import FitWarning, InputError
from srlib.recruitment.comparison import Curves, akaike_weights, column_order, criterion, make_models
from srlib.recruitment.curves import CURVES
from srlib.recruitment.fitting import CONFLICT, obstacle
from srlib.recruitment.model import Years
from srlib.recruitment.notes import describe
from srlib.recruitment.pairs import SERIES_COLUMNS, Table, arrange, as_table
from srlib.recruitment.result import corrected_akaike


def fit_many(
    pairs: Table,
    curves: Curves = tuple(CURVES),
    *,
    by: str | Sequence[str] | None = None,
    exclude: Years | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit curves to each series of a long table; the options are those of `srlib.fit`.

    `by` names the columns that tell the series apart: by default `stock` and `draw`, where present.
    The result has a row for each series and curve, with n, k, nll, aicc, the weight within its series, the
    estimates, `collapsed` and `notes`. A series that cannot be fitted has no estimates, and a note says why.
    """
    table = as_table(pairs)
    columns = [name for name in SERIES_COLUMNS if name in table] if by is None else by
    columns = [columns] if isinstance(columns, str) else list(columns)
    if absent := [name for name in columns if name not in table]:
        raise InputError(f"The table has no column {absent[0]!r}; it has {', '.join(map(str, table))}.")
    data = arrange(table, columns, exclude)

    parts = []
    for model in make_models(curves, data.years[data.use], options):
        use = data.use
        if model.regimes or model.variance_groups:
            use = use & np.array(
                [[obstacle(model, row[kept]) is None] for row, kept in zip(data.years, use, strict=True)]
            )
        batch = model.fit(data.years, data.ssb, data.recruits, use, ties=model.errors == "laplace")
        collapsed, notes = describe(model, batch, data.ssb, use)
        for row in np.flatnonzero(~batch.ok):
            notes[row] = (f"Not fitted. {obstacle(model, data.years[row, data.use[row]]) or CONFLICT}",)
        k = np.where(batch.ok, model.parameter_count(batch), 0)
        parts.append(
            {"curve": np.full(len(k), model.curve.name), "n": data.use.sum(axis=1), "k": k, "nll": batch.nll}
            | {"aicc": corrected_akaike(batch.nll, batch.n, k)}
            | model.estimates(batch)
            | {"collapsed": collapsed, "notes": np.array([" ".join(found) for found in notes], dtype=object)}
        )

    def gathered(name: str) -> np.ndarray:
        return np.stack([part.get(name, np.full(len(data.labels), np.nan)) for part in parts])

    names = dict.fromkeys(name for part in parts for name in part if column_order(name) >= 0)
    result = {name: gathered(name) for name in ("curve", "n", "k", "nll", "aicc")}
    result["weight"] = akaike_weights(criterion(result["nll"], result["n"], result["k"]))
    result |= {name: gathered(name) for name in (*sorted(names, key=column_order), "collapsed", "notes")}
    if failed := int(np.isnan(result["nll"]).sum()):
        message = f"{failed} of {result['nll'].size} fits could not be made; the notes column says why."
        warnings.warn(message, FitWarning, stacklevel=2)
    labels = data.labels.iloc[np.arange(len(data.labels)).repeat(len(parts))].reset_index(drop=True)
    return pd.concat(
        [labels, pd.DataFrame({name: values.T.ravel() for name, values in result.items()})], axis=1
    )
