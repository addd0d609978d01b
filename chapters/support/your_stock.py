"""The stock that "Your stock" is about: the build's assessment, or else the sardine with assumed biology."""

from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

import srlib
from srlib.book import Column, Page, Strict, YourStock, listing, significant, year_spans

TABLE = "does_it_matter"
BIOLOGY = ("first_age", "weight", "maturity", "mortality", "selectivity", "fbar", "past_f")
FEWEST_PAIRS, SSB_SIGMA = 8, 0.2
ByAge = Annotated[list[NonNegativeFloat], Field(min_length=1, max_length=40)]
Rate = Annotated[float, Field(ge=0, le=3)]


class Settings(Strict):
    """The keys of [does_it_matter] in settings.toml, which explains each."""

    first_age: int = Field(ge=0, le=40)
    weight: ByAge
    maturity: ByAge
    mortality: ByAge
    selectivity: ByAge
    fbar: list[int] = Field(min_length=2, max_length=2)
    past_f: list[Rate] = Field(min_length=1, max_length=4)
    blim_quantile: float = Field(ge=0, le=1)
    sigma_r: list[Rate] = Field(min_length=2, max_length=4)
    survey_thresholds: list[PositiveFloat] = Field(max_length=6)
    survey_factor: PositiveFloat | Literal["paper"]
    highest_f: float = Field(ge=0.05, le=10)
    replicates: int = Field(ge=100, le=10_000)
    years: int = Field(ge=20, le=300)
    seed: int = Field(ge=0)
    resamples: int = Field(default=60, ge=20, le=1000)

    def at_age(self) -> pd.DataFrame:
        columns = {"stock_weight": self.weight, "maturity": self.maturity, "m": self.mortality}
        ages = self.first_age + np.arange(len(self.weight))
        return pd.DataFrame({"age": ages, **columns, "f": self.selectivity})

    @model_validator(mode="after")
    def is_a_stock(self) -> Self:
        if (
            len({len(by_age) for by_age in (self.weight, self.maturity, self.mortality, self.selectivity)})
            > 1
        ):
            raise ValueError("weight, maturity, mortality and selectivity need one value for each age.")
        srlib.equilibrium(self.at_age(), fbar=self.fbar)
        return self


def is_set(page: Page, key: str) -> bool:
    """Whether the user has chosen this setting, or it is still the one that came with the sardine."""
    return bool(page.data.all_settings[TABLE].get(key) != page.data.shipped["settings"][TABLE].get(key))


def assumed_stock(settings: Settings, pairs: pd.DataFrame, past_f: float) -> srlib.Stock:
    """The assumed biology, with weights at which mean recruitment, fished at `past_f`, gives the mean SSB."""
    table = settings.at_age()
    per_recruit = srlib.equilibrium(table, fbar=settings.fbar).at(past_f)["spr"].item()
    scale = pairs["ssb"].mean() / pairs["recruits"].mean() / per_recruit
    table = srlib.read_stock(table.assign(stock_weight=scale * table["stock_weight"])).table
    return srlib.Stock(table, fbar=(settings.fbar[0], settings.fbar[1]), fbar_basis="assumed")


def your_stock(page: Page) -> YourStock:
    """`page.assessment`, or else the first component of the data set `sardine`, whose `assumed` is true.

    That one's `stock` has no years and no numbers, so its `pairs` must be passed on beside it. They have
    the other component's spawners as `outside`.
    """
    if page.assessment is not None:
        return page.assessment
    data = page.data_set("sardine")
    settings = page.read_settings(Settings, TABLE)
    if not data.is_paper_stock and (kept := [key for key in BIOLOGY if not is_set(page, key)]):
        page.notice(
            f"This stock has no biology of its own here: {listing(kept)} are still those assumed for the "
            f"paper's short-lived pelagic fish. Set them under [{TABLE}] in settings.toml, or build with "
            "--assessment PATH, which assumes none."
        )
    whole = data.read("components.csv")
    table = whole.query("west_recruits > 0 and west_ssb > 0 and south_ssb >= 0")
    if left_out := set(whole["year"]) - set(table["year"]):
        page.notice(f"Left out for a zero or missing value: {year_spans(left_out)}.")
    if len(table) < FEWEST_PAIRS:
        path = data.path("components.csv")
        raise srlib.InputError(f"{path}: {len(table)} usable years, and {FEWEST_PAIRS} are needed.")
    names = {"year": "year", "west_ssb": "ssb", "west_recruits": "recruits", "south_ssb": "outside"}
    pairs = table[list(names)].rename(columns=names).reset_index(drop=True)
    units = {"biomass": data.unit("biomass"), "recruits": data.unit("recruits")}
    pairs.attrs = {"ssb_unit": units["biomass"] or None, "recruits_unit": units["recruits"] or None}

    blim = float(pairs["ssb"].quantile(settings.blim_quantile))
    first, last = settings.fbar
    quantile = f"Assumed: the {100 * settings.blim_quantile:g}% quantile of past spawning biomass"
    rows = [
        ("Biology and selectivity", "By age", "Assumed", "weight, maturity, mortality and selectivity"),
        ("Ages of mean F", year_spans(range(first, last + 1)), "Assumed", "fbar"),
        ("Mean F of the past", significant(settings.past_f[0]), "Assumed", "past_f"),
        ("Blim", data.amount(blim, "biomass"), quantile, "blim_quantile"),
    ]
    choices = pd.DataFrame(rows, columns=["Choice", "Value", "Basis", "To change it"])
    choices["To change it"] += f" under [{TABLE}]"
    return YourStock(
        title=f"{data.title}: {data.component('west')} only",
        pairs=pairs,
        stock=assumed_stock(settings, pairs, settings.past_f[0]),
        options={"fbar": (first, last), "blim": blim, "ssb_sigma": SSB_SIGMA},
        choices=choices,
        units=units,
        seed=settings.seed,
        assumed=True,
        simulated=data.simulated,
    )


def survey_factors(page: Page, yours: YourStock) -> dict[str, float]:
    """Spawning biomass for each unit of survey: the user's, or from the paper's totals for its own stock."""
    factor = page.data.read_settings(TABLE, Settings).survey_factor
    if factor != "paper":
        return {"as given": factor}
    if "outside" not in yours.pairs or not page.data["sardine"].is_paper_stock:
        return {}
    columns = [Column("stock", "text"), *map(Column, ("first_year", "last_year", "survey_t"))]
    totals = page.paper_data("calibration_totals").read("totals.csv", columns)
    factors = {}
    for window in totals.query("stock == 'sardine_west'").to_dict("records"):
        years = range(int(window["first_year"]), int(window["last_year"]) + 1)
        ssb = yours.pairs.set_index("year")["ssb"].reindex(years)
        if ssb.notna().all():
            factors[f"from {year_spans(years)}"] = float(ssb.sum() / window["survey_t"])
    return factors
