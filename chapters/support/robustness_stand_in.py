"""Simulates the two stand-ins from the paper's base cases. Run it to write them to data/ again."""

from pathlib import Path

import pandas as pd
from robustness_paper import LAST_YEAR, TABLES, Paper, label

from srlib import pelagic

SEED = 2004
_END = LAST_YEAR + 1
_SURVEYS = {"november": range(1984, _END), "recruit": range(1985, _END), "catches": range(1980, _END)}
_DECIMALS = {"biomass": 1, "catch": 2, "recruits": 2}


def assumptions(paper: Paper) -> pelagic.Assumptions:
    """The base case's. Anchovy's selectivity is assumed, and so is that of sardine aged 0."""
    given = {"weights": paper.weights.round(1), **paper.mortality.iloc[0]}
    if paper.species == "anchovy":
        return pelagic.Assumptions(selectivity=[1.0, 0.3, 0.0, 0.0], **given)
    selectivity = [0.2, *paper.values.filter(regex=r"^s_\d").iloc[0]]
    return pelagic.Assumptions(
        selectivity=selectivity, early_level=True, early_years=list(range(1979, 1984)), **given
    )


def design(paper: Paper) -> pelagic.Design:
    """Assumed, but for the number of anchovy samples and the ageing biases, which the tables give."""
    if paper.species == "sardine":
        years = _SURVEYS | {"proportions_at_age": range(1988, 2001), "catch_at_age": range(1980, _END)}
        return pelagic.Design(range(1979, _END), 0.12, years, {"november": 0.3, "recruit": 0.2}, 250)
    methods = paper.values.join(paper.assumed["ageing"]).drop_duplicates("ageing")
    ageing = {row.ageing: (row.k_q, row.lambda2_proportions) for row in methods.itertuples()}
    years = _SURVEYS | {"egg": range(1984, 1994), "one_year_olds": range(1984, 1997)}
    cv = {"november": 0.17, "recruit": 0.17, "egg": 0.3}
    return pelagic.Design(range(1980, _END), 0.25, years, cv, ageing=ageing)


def make(paper: Paper, seed: int = SEED) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """A stand-in's streams, and its true biomass and recruitment by year."""
    truth = paper.values.iloc[0].to_dict()
    return pelagic.simulate(
        assumptions(paper), truth, design(paper), seed + list(TABLES).index(paper.species)
    )


def recovery(paper: Paper, fit: pelagic.PelagicFit) -> pd.DataFrame:
    """A stand-in's true values beside those of its base case."""
    biomass, model = make(paper)[1]["biomass"], fit.assessment
    true = {
        "mean_biomass": biomass.reindex(model.mean_years).mean(skipna=False),
        "biomass": biomass[model.years[-1]],
        **paper.values.iloc[0][["K", "sigma"]],
    }
    rows = [(paper.species, label(key), value, fit.values[key]) for key, value in true.items()]
    table = pd.DataFrame(rows, columns=["species", "quantity", "truth", "base case"])
    return table.assign(**{"error (%)": 100 * (table["base case"] / table["truth"] - 1)})


def write(published: Path, folder: Path) -> None:
    for species in TABLES:
        (folder / f"pelagic_{species}").mkdir(exist_ok=True)
        for stream, rows in make(Paper(species, published))[0].items():
            rounded = rows.round({name: _DECIMALS.get(name, 4) for name in rows})
            rounded.to_csv(
                folder / f"pelagic_{species}" / pelagic.FILES[stream], index=False, lineterminator="\n"
            )


if __name__ == "__main__":
    data = Path(__file__).parents[2] / "data"
    write(data / "published", data)
