"""One estimate of a stock's spawning biomass, with the survey that it is calibrated against."""

import warnings
from dataclasses import dataclass, field

import pandas as pd

from srlib.errors import DataNotice
from srlib.recruitment.calibration import Calibration, Errors, calibrate

DRAWS = "draws"
_NAMES = {
    "sardine_west": "West sardine",
    "sardine_total": "Total sardine",
    "anchovy": "Anchovy",
    "simulated": "Simulated stock",
    "hockey_stick": "hockey stick",
    "beverton_holt": "Beverton–Holt",
    "no_curve": "no curve",
}


def label(*parts: str) -> str:
    """A stock, run and estimate, or some of them, as the page names them."""
    return ", ".join(_NAMES.get(part, part.replace("_", " ")) for part in parts if part)


@dataclass(frozen=True, eq=False)
class Series:
    """`ssb` has `year`, `ssb` and perhaps `draw` or `total_biomass`; `survey` has `year` and `survey`."""

    stock: str
    run: str
    estimate: str
    ssb: pd.DataFrame = field(repr=False)
    survey: pd.DataFrame = field(repr=False)
    sources: tuple[str, ...]
    simulated: bool

    @property
    def key(self) -> tuple[str, str, str]:
        return self.stock, self.run, self.estimate

    @property
    def label(self) -> str:
        return label(*self.key)

    @property
    def usable_years(self) -> set[int]:
        surveyed = self.survey.loc[self.survey["survey"] > 0, "year"]
        complete = self.ssb.groupby("year")["ssb"].count()
        draws = self.ssb["draw"].nunique() if "draw" in self.ssb else 1
        return set(surveyed.tolist()) & set(complete.index[complete == draws].tolist())

    def calibrate(self, years: range | None = None, errors: Errors = "poisson") -> Calibration:
        # The page names the years left out once, not at every fit.
        with warnings.catch_warnings(action="ignore", category=DataNotice):
            return calibrate(self.ssb, self.survey, years=years, errors=errors)
