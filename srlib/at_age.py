"""A table with a row for each year and age: what is refused, what is mended, and the SSB that it gives."""

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.recruitment.draws import Floats
from srlib.words import listing, year_spans

REQUIRED = ("f", "m", "maturity", "stock_weight")
SHARES = ("maturity", "f_before_spawning", "m_before_spawning")
WEIGHTS = ("stock_weight", "catch_weight", "landings_weight")
QUANTITIES = (
    "numbers",
    *REQUIRED,
    "catch_weight",
    "landings_weight",
    "catch_numbers",
    "landings_numbers",
    "discards_numbers",
    "f_before_spawning",
    "m_before_spawning",
)
MOST_AGES = 200
# The share by which a recomputed SSB may differ from the assessment's own.
TOLERANCE = 0.005
# No assessment estimates a yearly rate this high: it is a code, a percentage or another column.
_HIGHEST_RATE = 20
# Growth never changes a weight this many times over, and a slip of unit or a code does.
_WILD = 100


def place(year: int, age: int) -> str:
    """A cell of the table in words. A table without years is held as the year 0."""
    return f"age {age} in {year}" if year else f"age {age}"


def at_age(table: pd.DataFrame, name: str, default: float = np.nan) -> Floats:
    """A column of a checked table as (age, year), or `default` throughout if it is absent or empty."""
    known = name in table and table[name].notna().any()
    values = table[name].to_numpy() if known else np.full(len(table), default, dtype=float)
    return values.reshape(table["year"].nunique(), -1).T


def checked(given: pd.DataFrame) -> pd.DataFrame:
    """The known columns as numbers, in order of year and age."""
    if absent := [name for name in ("age", *REQUIRED) if name not in given]:
        raise InputError(
            f"The table has no column {listing(absent, 'or')}. It needs age, {listing(REQUIRED)}."
        )
    if given.empty:
        raise InputError("The table has no rows.")
    dated = given if "year" in given else given.assign(year=0)
    table = pd.DataFrame(
        {name: _numbers(dated, name) for name in ("year", "age", *QUANTITIES) if name in dated}
    )
    for name in ("year", "age"):
        if not ((table[name] % 1 == 0) & table[name].between(0, 1e6)).all():
            raise InputError(f"Every row needs a whole number, 0 or more, as its {name}.")
    table = _rectangular(table.astype({"year": int, "age": int}))
    _check_values(table)
    return table


def _numbers(table: pd.DataFrame, name: str) -> Floats:
    try:
        return table[name].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"The column {name} must hold numbers only.") from None


def _rectangular(table: pd.DataFrame) -> pd.DataFrame:
    indexed = table.set_index(["year", "age"]).sort_index()
    cells = indexed.index
    if cells.has_duplicates:
        year, age = cells[cells.duplicated()][0]
        cure = "Give one stock, with one row for each year and age." if year else "Add a column of years."
        raise InputError(f"There is more than one row for {place(year, age)}. {cure}")
    ages = range(table["age"].min(), table["age"].max() + 1)
    if ages[-1] > MOST_AGES:
        raise InputError(f"The ages run to {ages[-1]}, and the limit is {MOST_AGES}. Check the age column.")
    every = pd.MultiIndex.from_product([np.unique(table["year"]), ages], names=["year", "age"])
    absent = ~every.isin(cells).reshape(-1, len(ages)).T
    absent = every[(absent & ~_beyond_plus_group(absent)).T.ravel()]
    if len(absent):
        more = f" ({len(absent)} rows are missing in all)" if len(absent) > 1 else ""
        raise InputError(
            f"There is no row for {place(*absent[0])}{more}. "
            f"Every year needs each age from {ages[0]} to the plus group, {ages[-1]}."
        )
    return indexed.reindex(every).reset_index()


def _beyond_plus_group(blank: np.ndarray) -> np.ndarray:
    """Of blank cells by (age, year), the oldest ages of the first or the last two or more years."""
    oldest = blank[::-1].cumprod(axis=0)[::-1].astype(bool) & ~blank.all(axis=0)
    early, late = oldest[-1].cumprod(), oldest[-1, ::-1].cumprod()[::-1]
    return oldest & (early * (early.sum() > 1) + late * (late.sum() > 1) > 0)


def _check_values(table: pd.DataFrame) -> None:
    def refuse(name: str, bad: pd.Series, problem: str) -> None:
        if bad.any():
            row = bad.idxmax()
            where = place(table["year"][row], table["age"][row])
            cure = f" If it marks a missing value, give --missing={table[name][row]:g}."
            raise InputError(f"{name} is {table[name][row]:g} at {where}, {problem}{cure}")

    for name in table.columns[2:]:
        values = table[name]
        refuse(name, (values < 0) | np.isinf(values), "which is impossible. Leave a missing value empty.")
        if name in SHARES:
            refuse(name, values > 1, "but it is a proportion and cannot be above 1.")
        if name in ("f", "m"):
            refuse(
                name, values > _HIGHEST_RATE, f"but a yearly rate of mortality is at most {_HIGHEST_RATE}."
            )
        if name in WEIGHTS:
            weighed = values.where(values > 0)
            usual = weighed.groupby(table["age"]).transform("median")
            by_year = (weighed / usual).groupby(table["year"]).median()
            if len(odd := by_year[(by_year > _WILD) | (by_year < 1 / _WILD)]):
                raise InputError(
                    f"{name} in {year_spans(odd.index, dash='-')} is {odd.iloc[0]:.3g} times that of other "
                    "years. Give every year in one unit; if these are codes, name them with --missing."
                )
            wild = (values > _WILD * usual) & (values > 3 * usual.max())
            refuse(name, wild, f"over {_WILD} times that age's usual weight.")


def mended(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """A checked table without the blanks and padding that have one meaning, and a caution for each kind."""
    cautions = []
    there = table["numbers" if "numbers" in table and table["numbers"].notna().any() else "stock_weight"] > 0
    if (oldest := table["age"][there].max()) < table["age"].max():
        padding = year_spans(table["age"][table["age"] > oldest], dash="-")
        cautions.append(f"No year has fish of age {padding}, so the last age is taken to be {oldest:.0f}.")
        table = table[table["age"] <= oldest].reset_index(drop=True)

    empty = ~(at_age(table, "numbers") > 0) & ~(at_age(table, "f") > 0) & ~(at_age(table, "maturity") > 0)
    if (beyond := _beyond_plus_group(empty).T.ravel()).any():
        # Empty ages that share the biology of the age before them are the same as a younger plus group.
        names = list(table.columns[2:])
        table = table.copy()
        table[names] = table[names].to_numpy()[table.index.to_series().mask(beyond).ffill().astype(int)]
        table.loc[beyond, table.columns.intersection(["numbers"])] *= 0
        cautions.append(
            f"In {year_spans(table['year'][beyond], dash='-')} the ages end before {table['age'].max()}, so "
            "the last age of each of those years is taken for its plus group."
        )

    for name in ("f", "maturity"):
        young = np.isnan(at_age(table, name)).all(axis=1).cumprod().astype(bool)
        if young.any() and not young.all():
            ages = np.unique(table["age"])[young]
            table = table.assign(**{name: table[name].mask(table["age"].isin(ages), 0)})
            cautions.append(
                f"{name} is blank at age {year_spans(ages, dash='-')} in every year, and is taken as 0."
            )

    fished = (at_age(table, "f") > 0).max(axis=1)
    between = ~fished & (fished.cumsum() > 0) & (fished[::-1].cumsum()[::-1] > 0)
    if between.any():
        ages = year_spans(np.unique(table["age"])[between], dash="-")
        cautions.append(
            f"No year has any F at age {ages}, though younger and older fish are caught. Check F."
        )

    for name in table.columns.intersection(WEIGHTS):
        usual = table[name].groupby(table["age"]).transform("median")
        for code in table[name][
            table[name].isin([99, 999, 9999, 99999]) & (table[name] > 2 * usual)
        ].unique():
            cautions.append(f"If the {name} of {code:.0f} marks a missing value, give --missing {code:.0f}.")
    return table, cautions


def spawners(table: pd.DataFrame, **instead: Floats | float) -> Floats:
    """Spawning biomass as (age, year), with any quantity replaced by what is given `instead`."""

    def values(name: str, default: float = np.nan) -> Floats | float:
        return instead[name] if name in instead else at_age(table, name, default)

    mature = at_age(table, "numbers") * values("maturity")
    deaths = np.zeros_like(mature)
    for rate in ("f", "m"):
        share = values(f"{rate}_before_spawning", 0)
        deaths += np.where(share == 0, 0, share * values(rate))
    none = (values("maturity") == 0) | (mature == 0)
    return np.where(none, 0, mature * values("stock_weight") * np.exp(-deaths))


def spawning_biomass(table: pd.DataFrame, own: pd.Series | None) -> tuple[pd.Series, list[str]]:
    """SSB by year, and a caution if the weights of some spawners had to come from the years around.

    A weight of zero stands where the assessment's `own` SSB shows that it too counted those fish as nothing.
    """
    years, weight = np.unique(table["year"]), at_age(table, "stock_weight")
    lacking = ~(weight > 0) & (spawners(table, stock_weight=1.0) > 0)
    lacking &= np.maximum.accumulate((weight > 0).max(axis=0)[::-1])[::-1]  # weights are not carried forward
    if own is not None:
        bare = spawners(table, stock_weight=np.nan_to_num(weight)).sum(axis=0)
        confirmed = np.isclose(bare, own.reindex(years), rtol=TOLERANCE, atol=0)
        weight, lacking = np.where(lacking & confirmed, 0, weight), lacking & ~confirmed
    around = pd.DataFrame(np.where(weight > 0, weight, np.nan)).interpolate(axis=1, limit_direction="both")
    biomass = spawners(table, stock_weight=np.where(lacking, around, weight)).sum(axis=0)
    filled = years[lacking.any(axis=0) & ~np.isnan(biomass)]
    caution = (
        f"stock_weight is zero or missing for some spawners in {year_spans(filled, dash='-')}. Past SSB "
        "takes those weights from the same age in the nearest years."
    )
    return pd.Series(biomass, pd.Index(years, name="year"), name="ssb"), [caution] * bool(len(filled))
