"""The stocks, tests and settings of the chapter on robustness, and the stored results of the real surveys."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import Field, create_model
from robustness_paper import LAST_YEAR, differences

import srlib
from srlib import pelagic
from srlib.assessment.sensitivity.protocol import NotApplicable
from srlib.book import DataSet, Page, Strict, listing, year_spans

CREDIT = (
    "November acoustic surveys and catches of South African anchovy and sardine to 2015, from MARAM "
    "(University of Cape Town) through the RAM Legacy Stock Assessment Database (Ricard et al. 2012)"
)
BASE_CASES = {"anchovy": "A_0", "sardine": "S_0"}
FEWEST_SURVEYS = 8
Tables = dict[str, pd.DataFrame]


class Mcmc(Strict):
    chains: int = Field(ge=2, le=16)
    warmup: int = Field(ge=50, le=10_000)
    draws: int = Field(ge=50, le=20_000)
    max_draws: int = Field(ge=50, le=20_000)
    seed: int = Field(ge=0)


class Series(Strict):
    spawning_shares: list[Annotated[float, Field(gt=0, le=1)]] = Field(min_length=1, max_length=4)
    level_years: dict[str, list[int]] = Field(max_length=5)


class Settings(Strict):
    """The keys of [robustness] in settings.toml, which explains each. The model checks their ranges."""

    last_year: int | Literal["latest"]
    one_year_old_variance: float
    most_variance: float
    a_spread: float
    priors: pelagic.Priors
    anchovy: pelagic.Biology
    sardine: pelagic.Biology
    mcmc: Mcmc
    series: Series


@dataclass(frozen=True)
class PelagicStock:
    """A base case with its tests. `of_the_paper`: it is the paper's stock, or the stand-in for it."""

    name: str
    model: pelagic.PelagicAssessment
    tests: pelagic.RobustnessTests
    data: DataSet
    of_the_paper: bool

    @property
    def to_2003(self) -> pelagic.PelagicAssessment | None:
        """The model over the paper's years, if it can be set beside the paper's."""
        same_base = self.of_the_paper and next(iter(self.tests.changes)) == BASE_CASES[self.name]
        surveys = (self.model.observed("november")["year"] <= LAST_YEAR).sum()
        if not same_base or self.model.years[-1] < LAST_YEAR or surveys < FEWEST_SURVEYS:
            return None
        return self.model if self.model.years[-1] == LAST_YEAR else self.model.changed(last_year=LAST_YEAR)

    def not_run(self) -> Iterator[tuple[str, str]]:
        for test, changes in self.tests.changes.items():
            try:
                self.model.changed(**changes)
            except NotApplicable as reason:
                yield test, str(reason)


class Stocks:
    """The stocks of the data folder. With nothing changed, results come from the real surveys, as stored.

    `about`, `files` and `not_run` describe the stocks that the results are for.
    """

    def __init__(self, page: Page, stocks: list[PelagicStock]) -> None:
        self.page, self._stocks = page, stocks
        self.stored = page.bundled
        self.fetched = [stock.name for stock in stocks if _is_fetched(stock.name, stock.data)] == [
            *BASE_CASES
        ]
        self.fetched &= len(stocks) == len(BASE_CASES)
        found = self._keep("stocks", self._describe)
        self.about, self.files, self.not_run = (
            found["about"].set_index("name"),
            found["files"],
            found["not_run"],
        )
        self.tests = pd.concat({stock.name: differences(stock.tests) for stock in stocks}, names=["stock"])

    def __iter__(self) -> Iterator[PelagicStock]:
        return iter(self._stocks)

    def sources(self, *names: str) -> list[DataSet]:
        """The data sets behind the results for these stocks, or for all."""
        return [] if self.stored else [stock.data for stock in self if stock.name in names or not names]

    def each(
        self, name: str, compute: Callable[[PelagicStock], pd.DataFrame | None]
    ) -> dict[str, pd.DataFrame]:
        """The table that `compute` makes of each stock, where it makes one."""

        def tables() -> Tables:
            found = {stock.name: compute(stock) for stock in self}
            return {key: t.rename_axis("test").reset_index() for key, t in found.items() if t is not None}

        found = self._keep(name, tables)
        return {key: table.set_index("test").fillna({"notes": ""}) for key, table in found.items()}

    def _keep(self, name: str, compute: Callable[[], Tables]) -> Tables:
        if not self.stored and not self.fetched:
            return compute()
        inputs = None if self.stored else [stock.data.folder for stock in self]
        try:
            return self.page.stored(name, compute, inputs, CREDIT).tables
        except FileNotFoundError:
            raise srlib.InputError(
                f"No results called '{name}' are stored for the real surveys. `srlib fetch` gets them."
            ) from None

    def _describe(self) -> Tables:
        about, files, not_run = [], [], []
        for stock in self:
            model = stock.model
            row = {"name": stock.name, "title": model.title, "unit": model.unit}
            row |= {"mean_years": year_spans(model.mean_years), "last_year": str(model.years[-1])}
            flags = {"simulated": stock.data.simulated, "stand_in": stock.data.is_shipped}
            about.append(row | flags | {"of_the_paper": stock.of_the_paper})
            streams = {file: model.observed(key) for key, file in pelagic.FILES.items() if model.has(key)}
            files += [(model.title, file, year_spans(rows["year"])) for file, rows in streams.items()]
            not_run += [(model.title, *item) for item in stock.not_run()]
        return {
            "about": pd.DataFrame(about),
            "files": pd.DataFrame(files, columns=["Stock", "File", "Years"]),
            "not_run": pd.DataFrame(not_run, columns=["Stock", "Test", "Why not"]),
        }


def _is_fetched(name: str, data: DataSet) -> bool:
    return data.title.startswith(f"South African {name}: November")


def _without_the_papers_years(
    page: Page, name: str, data: DataSet, biology: dict[str, Any], tests: pelagic.RobustnessTests
) -> dict[str, Any]:
    """The biology of another stock in one of the paper's two folders, which may still be the paper's."""
    shipped = getattr(page.paper_settings(Settings), name)
    kept = [key for key, value in shipped if value and biology[key] == value]
    first_survey = pelagic.read_streams(data.folder)["november"]["year"].min()
    dated = []
    if "first_year" in kept and not 0 <= first_survey - biology["first_year"] <= 5:
        dated = [key for key in kept if "year" in key]
        page.notice(
            f"{data.title} has other years than the paper's stock, so {listing(dated)} are set aside."
        )
        for changes in tests.changes.values() if "early_years" in dated else ():
            changes["early_level"] = False
    if kept := [key for key in kept if key not in dated]:
        page.notice(
            f"Chosen for the paper's stock, and applied to {data.title} unchanged: {listing(kept)}. "
            f"Set your own under [robustness.{name}] in settings.toml."
        )
    if page.data["robustness_tests"].is_shipped:
        page.notice(
            f"{data.title} is given the paper's tests, with their natural mortality, survey bias and "
            f"priors. Set your own in robustness_tests/{name}.csv."
        )
    return {key: value for key, value in biology.items() if key not in dated}


def _stock(page: Page, name: str, settings: Settings) -> PelagicStock:
    data = page.data_set(f"pelagic_{name}")
    tests = pelagic.read_tests(page.data["robustness_tests"].path(f"{name}.csv"))
    fetched, biology = _is_fetched(name, data), getattr(settings, name).model_dump()
    of_the_paper = name in BASE_CASES and (data.is_paper_stock or fetched)
    if name in BASE_CASES and not of_the_paper:
        biology = _without_the_papers_years(page, name, data, biology, tests)
    shared = settings.model_dump(
        include=Settings.model_fields.keys() & pelagic.Assumptions.model_fields.keys()
    )
    title = f"Simulated {name}" if data.is_shipped else f"South African {name}" if fetched else data.title
    model = pelagic.load_pelagic(
        data.folder, title=title, unit=data.unit("biomass"), **shared | biology | tests.base
    )
    tests.check(model)
    return PelagicStock(name, model, tests, data, of_the_paper)


def read(page: Page) -> tuple[Stocks, Settings]:
    test_files = page.data_set("robustness_tests")
    with_data = [name.removeprefix("pelagic_") for name in page.data.sets() if name.startswith("pelagic_")]
    names = [name for name in with_data if test_files.has(f"{name}.csv")]
    if not names:
        raise srlib.InputError(f"{test_files.folder} needs NAME.csv for a folder pelagic_NAME.")
    for name in with_data:
        if name not in names and not page.data_set(f"pelagic_{name}").is_shipped:
            page.notice(f"pelagic_{name}/ is not assessed, as robustness_tests/ has no {name}.csv.")
    own_tables: dict[str, Any] = dict.fromkeys(names, (pelagic.Biology, ...))
    settings = page.read_settings(create_model("Settings", __base__=Settings, **own_tables))

    years = set(page.paper_data("sardine").read("components.csv")["year"])
    for key, own in settings.series.level_years.items():
        if own and not 0 < len(years & set(own)) <= len(years) - FEWEST_SURVEYS:
            page.notice(
                f"robustness.series.level_years.{key} is not used: it must name years of the series, "
                f"and leave {FEWEST_SURVEYS}."
            )
    return Stocks(page, [_stock(page, name, settings) for name in names]), settings
