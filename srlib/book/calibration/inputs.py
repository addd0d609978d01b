"""Read and check chapter 5's inputs."""

from dataclasses import dataclass

import pandas as pd

from srlib.book.calibration.series import DRAWS, Series
from srlib.book.calibration.settings import Settings
from srlib.book.data_folder import DataFolder
from srlib.book.mixing.inputs import read_components
from srlib.errors import InputError
from srlib.readers.table import Column, read_table
from srlib.readers.toml import suggest
from srlib.recruitment.calibration import FEWEST_YEARS

TOTALS, COMPONENTS, STAND_IN = "calibration_totals", "sardine", "calibration/simulated"
TABLES = {"sardine_west": 1, "sardine_total": 2, "anchovy": 3}
# The first paper's Table A.1 is the point estimate of the sardine run that has no stock-recruit curve.
TABLE_A1 = ("no_curve", "mode")
# The run that a file with no run column is taken to hold.
_USUAL_RUN = {"sardine_west": "hockey_stick", "sardine_total": "hockey_stick", "anchovy": "beverton_holt"}
_YEAR = Column("year", "integer")
_RUN = Column("run", "text", required=False)
_SSB = Column("ssb_t", aliases=("ssb",), missing=True, minimum=0)
_TOTAL = Column("total_biomass_t", aliases=("total_biomass",), required=False, missing=True, minimum=0)


@dataclass(frozen=True)
class Inputs:
    """Annual series, tables of draws, cited totals and the paper's printed results. Biomass is in tonnes."""

    series: list[Series]
    draws: list[Series]
    totals: pd.DataFrame
    table_a1: pd.DataFrame
    published: dict[str, pd.DataFrame]
    statements: pd.DataFrame


def load(data: DataFolder, settings: Settings) -> Inputs:
    table_a1 = _read_table_a1(data)
    stocks = {name: _read_stock(data, name, table_a1, settings) for name in data.sets("calibration")}
    known = {"default", *TABLES, *(name.partition("/")[2] for name in stocks)}
    for name in sorted(settings.thresholds.keys() - known):
        raise InputError(
            f"settings.toml, [calibration.thresholds]: no stock is called {name}. {suggest(name, known)}"
        )
    # The stand-in gives way to other stocks, but still shows the draws if they have none.
    spare = stocks.pop(STAND_IN) if len(stocks) > 1 and data.is_bundled(STAND_IN) else []
    found = [series for stock in stocks.values() for series in stock]
    draws = [series for series in found if series.estimate == DRAWS]
    for series in found:
        _check_overlap(series, settings, data)
    return Inputs(
        [series for series in found if series.estimate != DRAWS],
        draws or [series for series in spare if series.estimate == DRAWS and _enough(series, settings)],
        _read_totals(data),
        table_a1,
        {stock: pd.read_csv(data.published(f"calibration_table_{n}.csv")) for stock, n in TABLES.items()},
        pd.read_csv(data.published("calibration_text.csv")),
    )


def _read_table_a1(data: DataFolder) -> pd.DataFrame:
    tonnes = 1000 * read_components(data).set_index("year")
    west, south = tonnes["west_ssb"], tonnes["south_ssb"]
    return pd.DataFrame({"sardine_west": west, "sardine_total": west + south})


def _read_totals(data: DataFolder) -> pd.DataFrame:
    keys = [Column(name, "text") for name in ("stock", "run", "estimate")]
    years = [Column(name, "integer") for name in ("first_year", "last_year")]
    columns = [*keys, *years, _SSB, Column("survey_t", minimum=1), _TOTAL]
    totals = read_table(
        data.path(TOTALS, "totals.csv"), columns, unique=("stock", "run", "estimate", "first_year")
    )
    return totals.reindex(columns=[column.name for column in columns])


def _read_stock(data: DataFolder, name: str, table_a1: pd.DataFrame, settings: Settings) -> list[Series]:
    stock, simulated = name.partition("/")[2], data.source(name).kind == "simulated"
    if name == STAND_IN and not simulated:
        stock = "Your stock"
    surveyed = Column("survey_t", aliases=("survey",), missing=True, minimum=0)
    survey = _read(data, name, "survey.csv", [_YEAR, surveyed], ("year",))
    tables: dict[tuple[str, str], pd.DataFrame] = {}
    borrows = stock in table_a1 and not simulated
    if data.has(name, "ssb.csv") or not (borrows or data.has(name, "draws.csv")):
        columns = [_YEAR, _RUN, Column("estimate", "text", required=False), _SSB, _TOTAL]
        table = _read(data, name, "ssb.csv", columns, ("run", "estimate", "year"))
        tables |= _by_run(table, stock, table.get("estimate", "mode"))
    if data.has(name, "draws.csv"):
        columns = [Column("draw", "integer", aliases=("iteration", "iter", "sample")), _YEAR, _RUN, _SSB]
        table = _read(data, name, "draws.csv", columns, ("run", "draw", "year"))
        for (run, _), draws in _by_run(table, stock, DRAWS).items():
            tables.setdefault((run, "median"), draws.groupby("year", as_index=False)["ssb"].median())
            tables[run, DRAWS] = draws
    found = [Series(stock, *key, table, survey, (name,), simulated) for key, table in tables.items()]
    if borrows and TABLE_A1 not in tables:
        ssb = table_a1[stock].rename("ssb").reset_index()
        borrowed = Series(stock, *TABLE_A1, ssb, survey, (name, COMPONENTS), simulated)
        if not found or _enough(borrowed, settings):
            found.append(borrowed)
    return found


def _read(
    data: DataFolder, name: str, file: str, columns: list[Column], unique: tuple[str, ...]
) -> pd.DataFrame:
    table = read_table(data.path(name, file), columns, unique=unique)
    # "Hockey stick" and "hockey_stick" are one run.
    for text in {"run", "estimate"} & set(table):
        table[text] = table[text].str.lower().str.replace(r"[\s–-]+", "_", regex=True)
    if "estimate" in table and (table["estimate"] == DRAWS).any():
        raise InputError(
            f"{data.path(name, file)}: an estimate cannot be called {DRAWS}. Put draws in draws.csv."
        )
    return table.rename(columns=lambda column: column.removesuffix("_t"))


def _by_run(
    table: pd.DataFrame, stock: str, estimate: pd.Series | str
) -> dict[tuple[str, str], pd.DataFrame]:
    table = table.assign(run=table.get("run", _USUAL_RUN.get(stock, "")), estimate=estimate)
    groups = table.groupby(["run", "estimate"], sort=False)
    return {key: part.drop(columns=["run", "estimate"]).reset_index(drop=True) for key, part in groups}


def _enough(series: Series, settings: Settings) -> bool:
    first, last = settings.first_years[0], settings.last_year
    years = [
        year
        for year in series.usable_years
        if (first == "earliest" or year >= first) and (last == "latest" or year <= last)
    ]
    return len(years) >= FEWEST_YEARS


def _check_overlap(series: Series, settings: Settings, data: DataFolder) -> None:
    where = f"{data.folder(series.sources[0])}, {series.label}"
    if not _enough(series, settings):
        raise InputError(
            f"{where}: fewer than {FEWEST_YEARS} years from {settings.first_years[0]} to "
            f"{settings.last_year} have both spawning biomass and a survey above zero. Check the year "
            "columns, or change first_years and last_year under [calibration] in settings.toml."
        )
    try:
        series.calibrate()
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
