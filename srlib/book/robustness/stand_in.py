"""The simulated stand-ins for the two species' data. Run this module to write them again."""

from pathlib import Path

import pandas as pd

from srlib.assessment.pelagic.simulation import Design, simulate
from srlib.book.data_folder import DataFolder
from srlib.book.layout import BUNDLED_DATA
from srlib.book.robustness.inputs import TESTS, make_stock
from srlib.book.robustness.published import LAST_YEAR, SPECIES, Published
from srlib.book.robustness.streams import FILES
from srlib.book.robustness.variants import Variant, read_variants
from srlib.output import write_csv

SEED = 2004
_END = LAST_YEAR + 1
_SURVEYS = {"november": range(1984, _END), "recruit": range(1985, _END), "catches": range(1980, _END)}


def truth(species: str) -> dict[str, float]:
    """The published base case, which the stand-in is simulated from."""
    return Published.load(species, DataFolder().published).values.iloc[0].to_dict()


def variants(species: str) -> list[Variant]:
    """The paper's tests, whatever a user has made of them."""
    return read_variants(DataFolder().path(TESTS, f"{species}.csv"))


def design(species: str) -> Design:
    """Assumed, but for the number of anchovy samples and the ageing biases, which the tables give."""
    if species == "sardine":
        years = _SURVEYS | {"proportions_at_age": range(1988, 2001), "catch_at_age": range(1980, _END)}
        return Design(0.12, years, {"november": 0.3, "recruit": 0.2}, sample_size=250)
    published = Published.load(species, DataFolder().published)
    methods = published.values.join(published.assumptions["ageing"]).drop_duplicates("ageing")
    ageing = {row.ageing: (row.k_q, row.lambda2_proportions) for row in methods.itertuples()}
    years = _SURVEYS | {"egg": range(1984, 1994), "one_year_olds": range(1984, 1997)}
    return Design(0.25, years, {"november": 0.17, "recruit": 0.17, "egg": 0.3}, ageing=ageing)


def make(species: str, seed: int = SEED) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """A stand-in's streams, and its true biomass and recruitment by year."""
    stock = make_stock(DataFolder().settings("robustness"), species, LAST_YEAR)
    base = variants(species)[0].case
    return simulate(stock, base, truth(species), design(species), seed + SPECIES.index(species))


def write(folder: Path) -> None:
    for species in SPECIES:
        (folder / f"pelagic_{species}").mkdir(exist_ok=True)
        for stream, rows in make(species)[0].items():
            decimals = {
                name: 1 if name == "biomass" else 2 if name in ("catch", "recruits") else 4 for name in rows
            }
            write_csv(rows.round(decimals), folder / f"pelagic_{species}" / FILES[stream])


if __name__ == "__main__":
    write(BUNDLED_DATA)
