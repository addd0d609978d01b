"""The SSB and recruits as numbers, without their footnote marks and missing-value codes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from srlib.readers import numbers
from srlib.readers.series import Options, listed, spans
from srlib.readers.sheets import as_text
from srlib.readers.stock_table.cells import SPREAD, Table, unmarked
from srlib.readers.stock_table.roles import Roles
from srlib.readers.stock_table.rows import DECIMAL_CURE

_NOT_KNOWN = re.compile(r"[?.…*_–—-]+|n/?[dc]|no data|unk|unknown|tbd|not available", re.IGNORECASE)


@dataclass(frozen=True)
class Amounts:
    """Faults wait here until it is known whether their rows are needed."""

    table: Table
    roles: Roles
    frame: pd.DataFrame  # ssb and recruits
    returns: pd.DataFrame  # by age
    faults: dict[tuple[int, int], str]
    marks: dict[int, str]
    coded: dict[tuple[int, int], str]  # cells taken for a missing-value code that the user did not give

    def check(self, own: pd.DataFrame, lag: int | None, options: Options) -> None:
        for (row, i), problem in self.faults.items():
            if row in own.index and i in (*self.roles.ssb, *self.roles.recruits):
                spawned = own["year"][row] - (0 if i in self.roles.ssb else lag or 0)
                if options.years is None or spawned in options.years:
                    code = as_text(self.table.grid.cells[i][row])[:40]
                    cure = f"Correct it, or if it marks a missing value give --missing={code!r}."
                    raise self.table.grid.fault(row, i, f"{problem} {cure}")

    def cautions(self, own: pd.DataFrame, footnotes: Sequence[str]) -> list[str]:
        found = []
        remarks = own["remark"][own["remark"] != ""].to_dict()
        marks = pd.Series(self.marks | remarks, dtype=object)
        marks = marks[marks.index.isin(own.index)]
        for mark, years in own["year"].loc[marks.index].groupby(marks, sort=False):
            if mark == SPREAD:
                found.append(f"In {spans(years)} a value is followed by {SPREAD}, which is not used.")
                continue
            sign = re.escape(str(mark).strip("()[]^,/"))
            meaning = [text for text in footnotes if re.match(rf"[(\[^]?{sign}(?![*\d]|[a-z]{{2}})", text)]
            found.append(
                f"The values of {spans(years)} are marked {(meaning[0] if meaning else str(mark))[:100]!r}, "
                "and are kept; --years leaves years out."
            )
        for code in dict.fromkeys(self.coded.values()):
            rows = own.index.intersection([row for (row, _), text in self.coded.items() if text == code])
            if len(rows):
                found.append(f"{code} is taken for a missing value, in {spans(own['year'][rows])}.")
        for name in ("ssb", "recruits"):
            for code in own[name][own[name].isin([10.0**n - 1 for n in range(3, 10)])].unique():
                if code > 999 or (own[name] == code).sum() > 1:
                    years = spans(own["year"][own[name] == code])
                    found.append(
                        f"If {code:.0f}, in {years}, marks a missing value, give --missing {code:.0f}."
                    )
        return found


def read(table: Table, roles: Roles, options: Options) -> Amounts:
    places = list(dict.fromkeys([*roles.ssb, *roles.recruits, *roles.ages]))
    codes = {as_text(code).casefold() for code in listed(options.missing)}
    cells, marks = table.grid.cells[places], {}
    for i in places:
        if cells[i].dtype.kind not in "if":
            plain = []
            for row, cell in cells[i].items():
                text = as_text(cell)
                cell, mark = (
                    ("", "") if text.casefold() in codes or _NOT_KNOWN.fullmatch(text) else unmarked(cell)
                )
                plain.append(cell)
                if mark:
                    marks[row] = mark
            cells[i] = pd.Series(plain, cells.index, object)
    values, faults = replace(table.grid, cells=cells, missing=codes).numbers(places, cure=DECIMAL_CURE)
    coded, usual = {}, _codes(values.to_numpy())
    for i in places:
        for row, value in values[i][(values[i] < 0) | np.isinf(values[i])].items():
            if value in usual:
                coded[row, i] = as_text(value)
            else:
                faults[row, i] = f"{as_text(value)} is {'negative' if value < 0 else 'infinite'}."
    values = values.mask((values < 0) | np.isinf(values))

    def total(parts: list[int]) -> pd.Series:
        return values[parts].sum(axis=1, min_count=1 if parts == roles.ages else len(parts))

    frame = pd.DataFrame({"ssb": total(roles.ssb), "recruits": total(roles.recruits)})
    return Amounts(table, roles, frame, values[roles.ages], faults, marks, coded)


def _codes(values: np.ndarray) -> set[float]:
    """A negative number is surely a code if it is a usual one or repeats, and there are few others."""
    negatives, counts = np.unique(values[(values < 0) & np.isfinite(values)], return_counts=True)
    found = zip(negatives.tolist(), counts, strict=True) if len(negatives) <= 2 else ()
    return {value for value, count in found if count > 1 or numbers.USUAL_CODE.fullmatch(as_text(value))}
