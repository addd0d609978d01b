"""The paper's eight tables, and the interval that each printed number stands for."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import pandas as pd

SPECIES = ("anchovy", "sardine")
# For each species: objective terms, parameters, numbers at age, stock and recruitment.
TABLES = {"anchovy": (1, 2, 3, 4), "sardine": (5, 6, 7, 8)}
LAST_YEAR = 2003
SARDINE_CURVES = ("S_0", "S_BH", "S_R")
FIRST_RESULT = "posterior"  # in Tables 1 and 5, the columns before this one are assumptions


@dataclass(frozen=True)
class Interval:
    """A value, and the least and most it could be."""

    value: float
    low: float
    high: float

    @classmethod
    def printed(cls, text: str) -> "Interval":
        half_unit = 0.5 * 10.0 ** -len(text.partition(".")[2])
        value = float(text)
        # Whatever is printed without a sign is not negative, however it was rounded.
        low = value - half_unit if text.startswith("-") else max(value - half_unit, 0.0)
        return cls(value, low, value + half_unit)

    @classmethod
    def exact(cls, value: float) -> "Interval":
        return cls(value, value, value)

    @classmethod
    def through(cls, formula: Callable[..., float], *inputs: "Interval") -> "Interval":
        """The formula's range over its inputs' corners, which is its range over such small boxes."""
        value = float(formula(*(x.value for x in inputs)))
        corners = [float(formula(*corner)) for corner in product(*((x.low, x.high) for x in inputs))]
        return cls(value, min(value, *corners), max(value, *corners))


@dataclass(frozen=True)
class Published:
    """One species' four tables, as printed, with a row for each test."""

    species: str
    tables: dict[int, pd.DataFrame]
    assumptions: pd.DataFrame

    @classmethod
    def load(cls, species: str, locate: Callable[[str], Path]) -> "Published":
        tables = {
            n: pd.read_csv(locate(f"robustness_table_{n}.csv"), dtype=str, index_col="test", encoding="utf-8")
            for n in TABLES[species]
        }
        first = tables[TABLES[species][0]]
        split = list(first.columns).index(FIRST_RESULT)
        tables[TABLES[species][0]] = first.iloc[:, split:]
        assumptions = first.iloc[:, :split]
        return cls(species, tables, assumptions.fillna(assumptions.iloc[0]))

    @property
    def tests(self) -> list[str]:
        return list(self.assumptions.index)

    @property
    def base(self) -> str:
        return self.tests[0]

    @property
    def text(self) -> pd.DataFrame:
        return pd.concat(self.tables.values(), axis=1)

    @property
    def values(self) -> pd.DataFrame:
        return self.text.astype(float)

    def table_of(self, column: str) -> int:
        return next(n for n, table in self.tables.items() if column in table)

    def cell(self, test: str, column: str) -> Interval:
        return Interval.printed(self.tables[self.table_of(column)].loc[test, column])

    def curve(self, test: str) -> str:
        return self.assumptions.loc[test, "curve"].split()[0]

    def mortality(self, test: str) -> tuple[float, float]:
        """Juvenile and adult natural mortality."""
        row = self.assumptions.loc[test]
        return float(row["m_juvenile"]), float(row["m_adult"])

    def is_assumed(self, test: str, column: str) -> bool:
        """Whether a cell of Table 2 or 6 only repeats a value that the run held fixed."""
        if column in self.assumptions:
            return self.assumptions.loc[test, column] != "estimated"
        return (self.species, column) in {("anchovy", "sigma2_q"), ("sardine", "s_2")}
