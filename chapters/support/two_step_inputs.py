"""The settings, the series and the draws of the chapter on two-step recruitment, read and checked."""

from pathlib import Path
from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import Field, PositiveFloat, model_validator

from srlib import Biology, InputError
from srlib.book import Column, DataSet, Page, Strict, year_spans

FEWEST_YEARS, FEWEST_WITH_RECRUITS, MOST_DRAWS = 5, 3, 100_000
DRAW_COLUMNS = (
    Column("draw", "integer", aliases=("iteration", "iter", "sample")),
    Column("year", "integer"),
    *(Column(name, aliases=(f"south_{name}",), minimum=0) for name in ("ssb", "recruits")),
)


class ByAge(Strict):
    weight: list[float]
    maturity: list[float]
    mortality: list[float]

    @model_validator(mode="after")
    def is_possible(self) -> Self:
        Biology(**dict(self))
        return self


class Settings(Strict):
    """The keys of [two_step] in settings.toml, which explains each."""

    first_year: int | Literal["earliest"]
    last_year: int | Literal["latest"]
    rounding_limit: PositiveFloat
    floor: PositiveFloat
    other_floors: list[PositiveFloat] = Field(max_length=20)
    doubtful_years: list[int] = Field(default_factory=lambda: [1984, 1985])
    hinge_fraction: float = Field(gt=0, le=1)
    sigmas: list[Annotated[float, Field(gt=0, le=10)]] = Field(min_length=1, max_length=4)
    projection_years: int = Field(ge=2, le=100)
    simulations: int = Field(ge=100, le=100_000)
    histories: int = Field(40, ge=1, le=1000)
    seed: int = Field(ge=0)
    biology: ByAge


def _in_window(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    ends = [None if isinstance(end, str) else end for end in (settings.first_year, settings.last_year)]
    return table.set_index("year").sort_index().loc[slice(*ends)].reset_index()


def _check_length(table: pd.DataFrame, path: Path, keys: str = "first_year and last_year") -> None:
    years, with_recruits = table["year"].nunique(), table.query("recruits > 0")["year"].nunique()
    if years < FEWEST_YEARS or with_recruits < FEWEST_WITH_RECRUITS:
        raise InputError(
            f"{path}: two-step recruitment needs {FEWEST_YEARS} years, {FEWEST_WITH_RECRUITS} of them with "
            f"recruits; there are {years} and {with_recruits}. Add years, or change {keys} under [two_step] "
            "in settings.toml."
        )


def south_pairs(stock: DataSet, settings: Settings) -> pd.DataFrame:
    """The second component's years in the window, usable or not."""
    table = stock.read("components.csv")
    for column in ("south_ssb", "south_recruits"):
        if len(table) and not (table[column] > 0).any():
            fault = "is empty" if table[column].isna().all() else "has no value above zero"
            raise InputError(f"{stock.path('components.csv')}: The column {column} {fault}.")
    table = table.rename(columns=lambda name: name.removeprefix("south_"))[["year", "ssb", "recruits"]]
    table.attrs = {"ssb_unit": stock.unit("biomass"), "recruits_unit": stock.unit("recruits")}
    return _in_window(table, settings)


def _draws(page: Page, posterior: DataSet, stock: DataSet, settings: Settings) -> pd.DataFrame | None:
    if posterior.is_shipped and not stock.is_paper_stock:
        page.notice("The stand-in in south_draws/ was made for the paper's stock, so it is not used.")
        return None
    path, draws = posterior.path("draws.csv"), posterior.read("draws.csv", DRAW_COLUMNS, ("draw", "year"))
    if not posterior.is_shipped:
        draws = _in_window(draws, settings)
        _check_length(draws, path)
    if (count := draws["draw"].nunique()) > MOST_DRAWS:
        raise InputError(f"{path}: {count:,} draws; the chapter takes at most {MOST_DRAWS:,}. Thin them.")
    if lacking := [year for year, rows in draws.groupby("year") if (rows["ssb"] > 0).sum() < count]:
        raise InputError(
            f"{path}: some draws have no row, or no spawning biomass, in {year_spans(lacking)}. "
            "Complete them, or remove those draws or years."
        )
    return draws


def read(page: Page) -> tuple[DataSet, pd.DataFrame, Settings, DataSet, pd.DataFrame | None]:
    """The data set, its usable years, the settings, and the set of draws with its table if that applies."""
    stock, settings = page.data_set("sardine"), page.read_settings(Settings)
    path, recruits = stock.path("components.csv"), stock.read("components.csv")["south_recruits"]
    neutral = {"first_year": "earliest", "rounding_limit": recruits[recruits > 0].min()}
    neutral |= {"floor": None, "other_floors": None, "biology": None, "doubtful_years": []}
    settings = page.adapt(settings, stock, drop=neutral, keep=["hinge_fraction", "sigmas"])

    table = south_pairs(stock, settings)
    observed = table.dropna().query("ssb > 0").reset_index(drop=True)
    _check_length(observed, path)
    _check_length(observed[~observed["year"].isin(settings.doubtful_years)], path, "doubtful_years")
    if unusable := set(table["year"]) - set(observed["year"]):
        page.notice(f"Left out for a missing value or no spawning biomass: {year_spans(unusable)}.")

    floor = settings.floor or settings.rounding_limit / 2
    if floor > settings.rounding_limit and (observed["recruits"] == 0).any():
        page.notice("two_step.floor is above rounding_limit, the largest value that could be given as zero.")
    settled = {
        "floor": floor,
        "other_floors": [floor / 100, floor / 10] if settings.other_floors is None else settings.other_floors,
        "doubtful_years": sorted(set(settings.doubtful_years) & set(observed["year"])),
    }
    posterior = page.data_set("south_draws")
    draws = _draws(page, posterior, stock, settings)
    return stock, observed, settings.model_copy(update=settled), posterior, draws
