"""The settings, the totals and the annual series of the chapter on calibration, read and checked."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import calibration_paper as paper
import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat

from srlib import DataNotice, InputError, calibrate
from srlib.book import Column, DataSet, Page, Strict, listing, year_spans

FEWEST_YEARS = 3
USUAL_RUN = {"anchovy": "beverton_holt", "sardine_west": "hockey_stick", "sardine_total": "hockey_stick"}


class Settings(Strict):
    """The keys of [calibration] in settings.toml, which explains each."""

    first_years: list[int | Literal["earliest"]] = Field(min_length=1, max_length=6)
    last_year: int | Literal["latest"]
    recent_years: int = Field(ge=FEWEST_YEARS, le=200)
    errors: Literal["constant", "poisson", "proportional"]
    level: float = Field(gt=0, lt=1)
    thresholds: dict[str, Annotated[list[PositiveFloat], Field(min_length=1, max_length=12)]]

    def thresholds_of(self, folder: str) -> list[float]:
        return self.thresholds.get(folder, self.thresholds["default"])


@dataclass(frozen=True)
class Series:
    """One estimate of a stock's spawning biomass, with its survey.

    `key` is the folder, run and estimate. `stock` is what a sentence calls the stock. `windows` has the
    usable years of each window, the main one first.
    """

    key: tuple[str, str, str]
    stock: str
    name: str
    unit: str
    ssb: pd.DataFrame
    survey: pd.DataFrame
    windows: list[np.ndarray]
    thresholds: list[float]
    left_out: str
    sources: list[DataSet]


@dataclass(frozen=True)
class Data:
    """`files` are the user's own folders of annual series; without any, the series are the stand-in's."""

    annual: list[Series]
    posterior: list[Series]
    files: list[Path]
    credit: str
    totals: pd.DataFrame
    totals_set: DataSet
    cited: pd.DataFrame


def _biomass(name: str, required: bool = True) -> Column:
    return Column(f"{name}_t", aliases=(name,), required=required, missing=True, minimum=0)


def _table(data: DataSet, file: str, *more: Column) -> pd.DataFrame:
    columns = [Column("run", "text", required=False), Column("year", "integer"), *more]
    keys = [column.name for column in columns if column.kind != "number"]
    table = data.read(file, columns, keys).rename(columns=lambda name: name.removesuffix("_t"))
    for text in {"run", "estimate"} & set(table):
        table[text] = table[text].str.lower().str.replace(r"[\s–-]+", "_", regex=True)
    return table


def _estimates(data: DataSet, run: str, can_borrow: bool) -> dict[tuple[str, str], pd.DataFrame]:
    """A stock's tables of spawning biomass, by run and estimate. `run` is for files that name none."""
    found: dict[tuple[str, str], pd.DataFrame] = {}
    if data.has("ssb.csv") or not (can_borrow or data.has("draws.csv")):
        optional = Column("estimate", "text", required=False), _biomass("total_biomass", required=False)
        table = _table(data, "ssb.csv", _biomass("ssb"), *optional)
        table = table.assign(run=table.get("run", run), estimate=table.get("estimate", "mode"))
        found |= dict(list(table.groupby(["run", "estimate"], sort=False)))
    if data.has("draws.csv"):
        draw = Column("draw", "integer", aliases=("iteration", "iter", "sample"))
        table = _table(data, "draws.csv", draw, _biomass("ssb"))
        for name, draws in table.assign(run=table.get("run", run)).groupby("run", sort=False):
            if (name, "draws") in found:
                raise InputError(f"{data.path('ssb.csv')}: an estimate cannot be called draws.")
            if not data.is_shipped:
                found.setdefault((name, "median"), draws.groupby("year", as_index=False)["ssb"].median())
            found[name, "draws"] = draws
    return found


def _choices(
    page: Page, settings: Settings, folder: str, title: str, is_papers: bool, surveys: pd.Series
) -> Settings:
    """The settings for one stock. The paper's years and thresholds are not applied to another."""
    original, thresholds = page.paper_settings(Settings), settings.thresholds_of(folder)
    is_named = folder in settings.thresholds.keys() - original.thresholds.keys()
    if not is_named and thresholds == original.thresholds_of(folder):
        if not is_papers:
            thresholds = sorted({float(f"{value:.2g}") for value in surveys.quantile([0.25, 0.5, 0.75])})
            page.notice(
                f"The paper's thresholds are not used for {title}; the quartiles of its surveys stand in. "
                f'Give its own as "{folder}" = [...] under [calibration.thresholds] in settings.toml.'
            )
        elif folder in paper.TABLES:
            page.notice(
                "The thresholds for the paper's stocks are still those of its harvest rules. "
                "Set your own under [calibration.thresholds] in settings.toml."
            )
    foreign_years = not is_papers and settings.first_years == original.first_years
    first_years = ["earliest"] if foreign_years else settings.first_years
    return settings.model_copy(update={"first_years": first_years, "thresholds": {"default": thresholds}})


def _windows(years: np.ndarray, settings: Settings) -> list[np.ndarray]:
    years = years if settings.last_year == "latest" else years[years <= settings.last_year]
    starts = [0 if first == "earliest" else first for first in settings.first_years]
    if (years >= starts[0]).sum() < FEWEST_YEARS:
        raise InputError(
            f"Fewer than {FEWEST_YEARS} years lie between first_years and last_year of [calibration]."
        )
    spans = [years[years >= start] for start in (*starts, years[-1] - settings.recent_years + 1)]
    return list({span[0]: span for span in spans if len(span) >= FEWEST_YEARS}.values())


def _series(
    page: Page, settings: Settings, data: DataSet, title: str, components: DataSet
) -> Iterator[Series]:
    folder, unit = data.name.partition("/")[2], data.unit("biomass") or "tonnes"
    is_papers = data.is_shipped or (folder in paper.TABLES and unit == "tonnes")
    survey = _table(data, "survey.csv", _biomass("survey"))
    survey.attrs = {"ssb_unit": unit, "survey_unit": unit}
    settings = _choices(page, settings, folder, title, is_papers, survey.query("survey > 0")["survey"])
    spawners = paper.sardine_spawners(components)
    can_borrow = is_papers and folder in spawners and not data.simulated
    tables = _estimates(data, USUAL_RUN.get(folder, ""), can_borrow)
    if borrows := can_borrow and paper.TABLE_A1 not in tables:
        tables[paper.TABLE_A1] = spawners[folder].rename("ssb").reset_index()
    for key, ssb in tables.items():
        borrowed = borrows and key == paper.TABLE_A1
        try:
            with warnings.catch_warnings(action="ignore", category=DataNotice):
                usable = calibrate(ssb, survey)
            windows = _windows(usable.years, settings)
        except InputError as error:
            if borrowed and len(tables) > 1:
                continue
            raise InputError(f"{data.folder}, {paper.label(*key)}: {error}") from None
        outside = dict.fromkeys(set(usable.years) - set(windows[0]), "outside the main window")
        reasons = pd.Series(outside | dict(usable.left_out), dtype=str).sort_index()
        gaps = [f"{year_spans(years.index)} ({why})" for why, years in reasons.groupby(reasons, sort=False)]
        yield Series(
            key=(folder, *key),
            stock=title.lower() if folder in paper.TABLES else title,
            name=f"{title}, {paper.label(*key)}",
            unit=unit,
            ssb=ssb,
            survey=survey,
            windows=windows,
            thresholds=settings.thresholds_of(folder),
            left_out="; ".join(gaps) or "none",
            sources=[data, components] if borrowed else [data],
        )


def _title(data: DataSet, folders: list[DataSet]) -> str:
    folder = data.name.partition("/")[2]
    title = paper.NAMES[folder] if folder in paper.TABLES else data.title
    if sum(other.title == title for other in folders) > 1:
        return folder
    return "Your stock" if title == "simulated" and not data.simulated else title


def read(page: Page) -> tuple[Data, Settings]:
    """The totals and the annual series, and the settings."""
    settings, names = page.read_settings(Settings), page.data.sets("calibration")
    known = {"default", *paper.TABLES, *(name.partition("/")[2] for name in names)}
    if unknown := sorted(settings.thresholds.keys() - known):
        raise InputError(
            f"settings.toml, [calibration.thresholds]: no stock is called {unknown[0]}. "
            f"The names are {listing(sorted(known))}."
        )

    table_a1, todays = page.paper_data("sardine"), page.data_set("sardine")
    totals_set = page.paper_data("calibration_totals")
    totals = cited = paper.read_totals(totals_set, table_a1)
    if page.data.has("calibration_totals"):
        totals = paper.read_totals(page.data["calibration_totals"], table_a1)
    if not totals.equals(cited):
        totals_set = page.data_set("calibration_totals")

    folders = [page.data_set(name) for name in names]
    own = [data for data in folders if not data.is_shipped]
    folders, components = own or folders, todays if todays.is_paper_stock else table_a1
    found = [
        series
        for data in folders
        for series in _series(page, settings, data, _title(data, folders), components)
    ]
    if not own and not todays.is_shipped:
        page.notice(
            f"This chapter does not use “{todays.title}”, because no survey goes with it. Its answer is "
            "for the stocks and years of the cited totals. To calibrate your own, add a folder under "
            "calibration/."
        )
    if not own and settings != page.paper_settings(Settings):
        page.notice(
            "The stored results of the real annual series keep the bundled settings. To apply yours to them, "
            "get the series with srlib fetch."
        )
    data = Data(
        annual=[series for series in found if "draw" not in series.ssb],
        posterior=[series for series in found if "draw" in series.ssb],
        files=[data.folder for data in own],
        credit=" ".join(f"{data.title}. {data.source.origin}".strip() for data in own),
        totals=totals.assign(
            series=[paper.label(*key) for key in totals[paper.KEY].to_numpy()],
            name=totals["stock"].map(paper.label).str.lower(),
        ),
        totals_set=totals_set,
        cited=cited,
    )
    return data, settings
