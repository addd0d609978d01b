"""A chapter's headline results, beside those on the paper's inputs."""

from collections.abc import Mapping

import pandas as pd

Results = Mapping[str, float | str]


def side_by_side(
    results: Results, paper: Results, units: Mapping[str, str], paper_units: Mapping[str, str]
) -> pd.DataFrame:
    """A row for each result, whose name carries its unit, or both units where they differ."""
    rows = {}
    for name in {**results, **paper}:
        ours, theirs = units.get(name, ""), paper_units.get(name, "")
        if name in results and name in paper and ours != theirs:
            unit = f"{ours or 'unit not stated'}; the paper's in {theirs or 'no unit'}"
        else:
            unit = ours if name in results else theirs
        rows[f"{name} ({unit})" if unit else name] = results.get(name), paper.get(name)
    table = pd.DataFrame(rows, index=["This build", "On the paper's inputs"], dtype=object)
    return table.T.rename_axis("Result")
