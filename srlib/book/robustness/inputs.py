"""Read and check chapter 2's inputs."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from srlib.assessment.pelagic.case import Stock
from srlib.book.data_folder import TABLE_SUFFIXES, DataFolder
from srlib.book.mixing.inputs import read_components
from srlib.book.robustness.published import SPECIES
from srlib.book.robustness.series import FEWEST_PAIRS, can_have_level
from srlib.book.robustness.settings import Settings, Species
from srlib.book.robustness.streams import FILES, read_stream
from srlib.book.robustness.variants import Variant, read_variants
from srlib.book.text import year_spans
from srlib.errors import DataNotice, InputError
from srlib.readers.toml import suggest

TESTS = "robustness_tests"
SERIES = "sardine"
FEWEST_SURVEYS = 8
MOST_YEARS = 100
# More than all the fish in the sea, in thousand tonnes: such a survey is in tonnes.
_MOST_BIOMASS = 100_000
_MOST_CATCH_OVER_BIOMASS = 20


@dataclass(frozen=True, eq=False)
class Fishery:
    """All that is given about one species."""

    species: str
    settings: Species
    stock: Stock
    streams: dict[str, pd.DataFrame]
    variants: list[Variant]
    # The November surveys that were given the assumed CV.
    assumed_cv_years: list[int]

    @property
    def data_set(self) -> str:
        return f"pelagic_{self.species}"


@dataclass(frozen=True, eq=False)
class Inputs:
    fisheries: dict[str, Fishery]
    # The sardine series of chapter 1, both coasts together: year, ssb, recruits.
    series: pd.DataFrame


def make_stock(settings: Settings, species: str, last_year: int) -> Stock:
    own: Species = getattr(settings, species)
    priors = settings.priors.model_dump() | {"k_recruit": own.k_recruit_prior}
    return Stock(
        first_year=own.first_year,
        last_year=last_year,
        weights=tuple(own.weights),
        selectivity=tuple(own.selectivity),
        early_years=tuple(own.early_years),
        priors={name: (median, sd) for name, (median, sd) in priors.items()},
        a_prior_sd=own.a_prior_sd,
        a_spread=settings.a_spread,
        one_year_old_variance=settings.one_year_old_variance,
        most_variance=settings.most_variance,
    )


def _notice(message: str) -> None:
    warnings.warn(message, DataNotice, stacklevel=3)


def _within_years(stream: str, rows: pd.DataFrame, stock: Stock, path: Path) -> pd.DataFrame:
    """The rows that the model can use. Catches and recruits come after the first November."""
    after_spawning = stream in ("catches", "catch_at_age", "recruit")
    inside = rows["year"].between(stock.first_year + after_spawning, stock.last_year)
    if stream != "catches" and not inside.all():
        _notice(f"{path}: left out, as outside the years assessed: {year_spans(rows['year'][~inside])}.")
    return rows[inside].reset_index(drop=True)


def _check_streams(
    streams: dict[str, pd.DataFrame], paths: dict[str, Path], stock: Stock, table: str
) -> None:
    survey = streams["november"]
    if len(survey) < FEWEST_SURVEYS:
        raise InputError(
            f"{paths['november']} has {len(survey)} surveys from {stock.first_year} to {stock.last_year}, "
            f"and the assessment needs {FEWEST_SURVEYS}. Add surveys, or check last_year and {table} "
            "first_year."
        )
    if len(stock.years) > MOST_YEARS:
        raise InputError(
            f"{paths['november']}: {stock.first_year} to {stock.last_year} is more than {MOST_YEARS} years. "
            f"Check the file's years, last_year and {table} first_year."
        )
    for stream in {"november", "egg"} & set(streams):
        if streams[stream]["biomass"].median() > _MOST_BIOMASS:
            raise InputError(
                f"{paths[stream]}, column 'biomass': these look like tonnes. Give thousand tonnes."
            )
    if "catches" in paths:
        catches = streams["catches"]
        if gaps := set(stock.years[1:]) - set(catches["year"]):
            raise InputError(
                f"{paths['catches']} has no catch for {year_spans(gaps)}. Add a row for each year (0 if "
                f"nothing was caught), or change last_year or {table} first_year."
            )
        if catches["catch"].mean() > _MOST_CATCH_OVER_BIOMASS * survey["biomass"].mean():
            raise InputError(
                f"{paths['catches']}, column 'catch': these dwarf the surveys. Give both in thousand tonnes."
            )
    elif "catch_at_age" in paths:
        raise InputError(
            f"{paths['catch_at_age']} splits the catches by age, so it needs {FILES['catches']} beside it."
        )


def _check_variants(fishery: Fishery, path: Path, table: str) -> None:
    stock, aged = fishery.stock, fishery.streams.get("one_year_olds")
    base = fishery.variants[0]
    if aged is not None and base.case.ageing not in set(aged["ageing"]):
        raise InputError(
            f"{path}, test {base.name!r}, column 'ageing': {FILES['one_year_olds']} has no rows for "
            f"{base.case.ageing!r}. {suggest(base.case.ageing, set(aged['ageing']))}"
        )
    methods = {variant.case.ageing for variant in fishery.variants}
    for unused in sorted(set(() if aged is None else aged["ageing"]) - methods):
        _notice(f"{fishery.data_set}/{FILES['one_year_olds']}: no test uses the rows with ageing {unused!r}.")
    spawning_years = set(stock.years[:-1])
    early = spawning_years & set(stock.early_years)
    for variant in fishery.variants:
        where = f"{path}, test {variant.name!r}"
        if variant.case.early_level and (not early or len(spawning_years - early) < FEWEST_SURVEYS // 2):
            raise InputError(
                f"{where}, column 'early_level': {table} early_years must name some of the years "
                f"{year_spans(spawning_years)}, and leave most to the curve. Change it, or write no."
            )
        if variant.case.k_november is None and "egg" not in fishery.streams and not variant.k_november_held:
            raise InputError(
                f"{where}, column 'k_november_held': with no {FILES['egg']} nothing fixes the scale. "
                "Give the value at which to hold the survey's bias."
            )


def load_fishery(data: DataFolder, settings: Settings, species: str) -> Fishery:
    name, table = f"pelagic_{species}", f"[robustness.{species}]"
    own: Species = getattr(settings, species)
    tests_path = data.path(TESTS, f"{species}.csv")
    variants = read_variants(tests_path)
    paths = {s: data.path(name, file) for s, file in FILES.items() if s == "november" or data.has(name, file)}
    for other in sorted(data.path(name).iterdir()):
        if (
            other.suffix.lower() in TABLE_SUFFIXES
            and other not in paths.values()
            and other.name[0] not in ".~"
        ):
            _notice(f"{other} is not read. {suggest(other.name, FILES.values())}")
    streams = {
        s: read_stream(s, path, len(own.weights), variants[0].case.ageing) for s, path in paths.items()
    }

    latest = int(streams["november"]["year"].max()) if len(streams["november"]) else own.first_year
    last_year = latest if settings.last_year == "latest" else min(settings.last_year, latest)
    stock = make_stock(settings, species, last_year)
    streams = {s: _within_years(s, rows, stock, paths[s]) for s, rows in streams.items()}
    _check_streams(streams, paths, stock, table)
    streams = {s: rows for s, rows in streams.items() if len(rows)}
    if "proportions_at_age" in streams:
        shares = streams["proportions_at_age"].set_index("year").filter(like="age_")
        if empty := list(shares.index[(shares == 0).any(axis=1)]):
            _notice(
                f"{paths['proportions_at_age']}: a 0 has no logarithm, so those of {year_spans(empty)} are "
                "not fitted."
            )

    if not set(own.mean_years) <= set(stock.years):
        _notice(f"{table} mean_biomass_years reaches outside the years assessed, so no mean is given.")

    survey = streams["november"]
    assumed = survey.loc[survey["cv"].isna(), "year"].tolist()
    streams["november"] = survey.fillna({"cv": own.assumed_cv})
    fishery = Fishery(species, own, stock, streams, variants, assumed)
    _check_variants(fishery, tests_path, table)
    return fishery


def load_series(data: DataFolder, settings: Settings) -> pd.DataFrame:
    coasts = read_components(data)
    totals = {name: coasts[f"west_{name}"] + coasts[f"south_{name}"] for name in ("ssb", "recruits")}
    pairs = pd.DataFrame({"year": coasts["year"], **totals})
    usable = (pairs[["ssb", "recruits"]] > 0).all(axis=1)
    path = data.path(SERIES, "components.csv")
    if not usable.all():
        _notice(
            f"{path}: chapter 2 leaves out {year_spans(pairs['year'][~usable])}, with no total for both "
            "coasts."
        )
    if usable.sum() < FEWEST_PAIRS:
        raise InputError(f"{path}: chapter 2 needs {FEWEST_PAIRS} years with both coasts' values. Add years.")
    pairs = pairs[usable].reset_index(drop=True)
    for name, years in settings.series.level_years.items():
        if years and not can_have_level(pairs, years):
            _notice(
                f"robustness.series.level_years.{name} is not used: it must name some of the years "
                f"{year_spans(pairs['year'])} and leave {FEWEST_PAIRS} of them."
            )
    return pairs


def load(data: DataFolder, settings: Settings) -> Inputs:
    fisheries = {species: load_fishery(data, settings, species) for species in SPECIES}
    anchovy, sardine = ({variant.name for variant in fishery.variants} for fishery in fisheries.values())
    if shared := anchovy & sardine:
        raise InputError(f"{data.path(TESTS)}: both species have a test {min(shared)!r}. Rename one.")
    return Inputs(fisheries, load_series(data, settings))
