"""South African anchovy and sardine, from the RAM Legacy file to the data sets that the chapters read."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from srlib.book.data_set import Source
from srlib.fetch import catalogue
from srlib.output import write_csv
from srlib.readers.ram import RECRUIT_LAG, load_ram

_ROUTE = (
    "through the RAM Legacy Stock Assessment Database (Ricard et al. 2012), stock {stock}, to three "
    "significant digits. This extract is from {citation}."
)
_LICENCE = "RAM Legacy v4.44 is reported to be CC BY 4.0; that has not been confirmed for this extract."


@dataclass(frozen=True)
class Species:
    name: str
    stock: str
    calibration_set: str
    run: str
    run_title: str


SPECIES = (
    Species("anchovy", "ANCHOSA", "calibration/anchovy", "beverton_holt", "Beverton-Holt"),
    Species("sardine", "SARDSA", "calibration/sardine_total", "hockey_stick", "hockey-stick"),
)


def write_south_africa(ram_file: Path, folder: Path) -> dict[str, Source]:
    """Write both species' data sets under `folder`, and describe each."""
    ram = load_ram(ram_file)
    sources: dict[str, Source] = {}
    for species in SPECIES:
        series = ram.series(species.stock).set_index("year")
        route = _ROUTE.format(stock=species.stock, citation=catalogue.RAM.citation)
        sources |= _write_pelagic(species, series, folder, route)
        sources |= _write_calibration(species, series, folder, route)
        _write(_pairs(series, RECRUIT_LAG.get(species.stock, 0)), folder / f"{species.name}_pairs.csv")
    return sources


def _write_pelagic(species: Species, series: pd.DataFrame, folder: Path, route: str) -> dict[str, Source]:
    name = f"pelagic_{species.name}"
    kilotonnes = series[["survey", "catch"]] / 1000
    _write(kilotonnes["survey"].dropna().to_frame("biomass"), folder / name / "november_survey.csv")
    _write(kilotonnes[["catch"]].dropna(), folder / name / "catches.csv")
    source = Source(
        title=f"South African {species.name}: November survey and catches",
        kind="real",
        origin=f"The series as they stood in 2016, from MARAM (University of Cape Town) {route} "
        "It has no survey CVs, so the CV is an assumption.",
        units="Thousand tonnes.",
        licence=_LICENCE,
        paper_stock=True,
    )
    return {name: source}


def _write_calibration(species: Species, series: pd.DataFrame, folder: Path, route: str) -> dict[str, Source]:
    estimates = pd.DataFrame(
        {"run": species.run, "estimate": "mode", "ssb_t": series["ssb"], "total_biomass_t": series["biomass"]}
    )
    _write(series["survey"].dropna().to_frame("survey_t"), folder / species.calibration_set / "survey.csv")
    _write(estimates.dropna(subset="ssb_t"), folder / species.calibration_set / "ssb.csv")
    source = Source(
        title=f"South African {species.name}: November survey and the 2016 assessment",
        kind="real",
        origin=f"De Moor's assessment and the survey series, from MARAM (University of Cape Town) {route} "
        f"The file names no run; it is taken to be the posterior mode of the {species.run_title} run.",
        units="Tonnes.",
        licence=_LICENCE,
    )
    return {species.calibration_set: source}


def _pairs(series: pd.DataFrame, lag: int) -> pd.DataFrame:
    """Spawning biomass and the recruits that it gave, by year of spawning."""
    recruits = series["recruits"].rename(index=lambda year: year - lag)
    return series[["ssb"]].join(recruits).dropna()


def _write(table: pd.DataFrame, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_csv(table.reset_index(), path)
