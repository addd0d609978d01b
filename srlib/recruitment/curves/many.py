"""Fit every stock or posterior draw of a long table in one batch."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from srlib.errors import FitWarning, InputError
from srlib.frames import drawable
from srlib.recruitment.curves.comparison import Curves, akaike_weights, column_order, criterion, make_models
from srlib.recruitment.curves.fitting import failure, obstacle
from srlib.recruitment.curves.forms import CURVES
from srlib.recruitment.curves.result import corrected_akaike
from srlib.recruitment.fitter.covariates import join
from srlib.recruitment.fitter.notes import describe
from srlib.recruitment.fitter.pairs import SERIES_COLUMNS, Table, Years, arrange, as_table


def fit_many(
    pairs: Table,
    curves: Curves = tuple(CURVES),
    *,
    by: str | Sequence[str] | None = None,
    exclude: Years | None = None,
    spr0: float | Mapping[Any, float] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit curves to each series of a long table; the options are those of `srlib.fit`.

    `by` names the columns that tell the series apart: by default `stock` and `draw`, where present.
    `spr0` is one number, or a mapping from each series' label to its own.
    The result has a row for each series and curve, with n, k, nll, aicc, the weight within its series, the
    estimates, `collapsed` and `notes`. A series that cannot be fitted has no estimates, and a note says why.
    """
    table = as_table(pairs)
    columns = [name for name in SERIES_COLUMNS if name in table] if by is None else by
    columns = [columns] if isinstance(columns, str) else list(columns)
    if absent := [name for name in columns if name not in table]:
        raise InputError(f"The table has no column {absent[0]!r}; it has {', '.join(map(str, table))}.")
    data = arrange(table, columns, exclude)
    own: Any = _for_each_series(spr0, data.labels) if isinstance(spr0, Mapping) else spr0
    limited = {name for kind in ("fixed", "bounds", "priors") for name in options.get(kind) or ()}
    covariates = options.get("covariates")
    if (
        columns
        and len(data.labels) > 1
        and (covariates is not None or (np.ndim(own) and limited & {"steepness", "r0"}))
    ):
        # The limits or the covariates then differ between the series, so they cannot share a batch.
        series = (rows for _, rows in table.groupby(columns, sort=False, dropna=False))
        each = [
            fit_many(rows, curves, by=columns, exclude=exclude, spr0=value, **options)
            for rows, value in zip(series, np.broadcast_to(own, len(data.labels)).tolist(), strict=True)
        ]
        return drawable(pd.concat(each, ignore_index=True), "weights")
    joined = join(table, data.years[data.use], covariates, options.pop("covariate_lag", 0))
    for covariate in joined:
        data = replace(data, use=data.use & np.isfinite(covariate.at(data.years)))
    options |= {"spr0": float(np.median(own)) if isinstance(spr0, Mapping) else spr0, "covariates": joined}

    parts = []
    for model in make_models(curves, data.years[data.use], options):
        use = data.use
        if model.regimes or model.variance_groups:
            use = use & np.array(
                [[obstacle(model, row[kept]) is None] for row, kept in zip(data.years, use, strict=True)]
            )
        batch = model.fit(data.years, data.ssb, data.recruits, use, ties=model.errors == "laplace")
        batch = replace(batch, estimates=replace(model, spr0=own).estimates(batch))
        collapsed, notes = describe(model, batch, data.ssb, use)
        for row in np.flatnonzero(~batch.ok):
            notes[row] = (f"Not fitted. {obstacle(model, data.years[row, data.use[row]]) or failure(model)}",)
        k = np.where(batch.ok, batch.k, 0)
        parts.append(
            {"curve": np.full(len(k), model.curve.name), "n": data.use.sum(axis=1), "k": k, "nll": batch.nll}
            | {"aicc": corrected_akaike(batch.nll, batch.n, k)}
            | batch.estimates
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
    fits = pd.DataFrame({name: values.T.ravel() for name, values in result.items()})
    return drawable(pd.concat([labels, fits], axis=1), "weights")


def _for_each_series(spr0: Mapping[Any, float], labels: pd.DataFrame) -> np.ndarray:
    """A series is labelled by its value in the one `by` column, or by a tuple of several."""
    keys = [row[0] if len(row) == 1 else row for row in map(tuple, labels.to_numpy(object))]
    values = np.array([spr0.get(key, np.nan) for key in keys], dtype=float)
    if (bad := ~(np.isfinite(values) & (values > 0))).any():
        raise InputError(f"spr0 has no positive number for the series {keys[bad.argmax()]!r}.")
    return values
