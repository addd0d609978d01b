"""A model with its data: the specification and five tidy tables, checked against each other."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from srlib.assessment.spec import Spec
from srlib.assessment.spec_checks import check_spec
from srlib.assessment.table_checks import COLUMNS, check_tables, tidy


@dataclass(frozen=True, eq=False)
class Model:
    """Everything an assessment needs. Making one checks it; `dataclasses.replace` gives a changed copy.

    catches: fishery, year, catch. A missing year has no catch.
    indices: series, year, value, cv.
    compositions: series, year, sex, lower, upper, proportion, sample_size. A class holds ages or lengths
        from `lower` up to but not including `upper`, which is infinite for a plus class.
    lengths: growth, year, age, length, for growth of type "table". A missing year takes the mean.
    year_classes: year (of recruitment), strength (starting or fixed), estimated, standardised.
        A missing year is fixed at 1. With no rows, every year is estimated and standardised.
    origin: the file or folder to name in error messages.
    notices: what its reader assumed, which a reader of its results should know.
    """

    spec: Spec
    catches: pd.DataFrame = field(default_factory=pd.DataFrame)
    indices: pd.DataFrame = field(default_factory=pd.DataFrame)
    compositions: pd.DataFrame = field(default_factory=pd.DataFrame)
    lengths: pd.DataFrame = field(default_factory=pd.DataFrame)
    year_classes: pd.DataFrame = field(default_factory=pd.DataFrame)
    origin: str = "model"
    notices: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_spec(self.spec, self.origin)
        tables = {name: tidy(getattr(self, name), name, self.origin) for name in COLUMNS}
        check_tables(self.spec, tables, self.origin)
        listed = tables["year_classes"].set_index("year")
        free = listed.empty
        every_year = pd.DataFrame(
            {"strength": 1.0, "estimated": free, "standardised": free},
            index=pd.Index(self.years, name="year"),
        )
        tables["year_classes"] = pd.concat([listed, every_year.drop(listed.index)]).sort_index().reset_index()
        for name, table in tables.items():
            object.__setattr__(self, name, table)

    @property
    def years(self) -> NDArray[np.int64]:
        return np.arange(self.spec.years[0], self.spec.years[1] + 1)

    @property
    def ages(self) -> NDArray[np.int64]:
        return np.arange(self.spec.ages[0], self.spec.ages[1] + 1)
