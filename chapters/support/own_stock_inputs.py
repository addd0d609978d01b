"""What the recruitment chapter reads: the build's assessment, or else the file that [own_stock] names."""

from typing import Literal

import pandas as pd
from pydantic import Field
from your_stock import FEWEST_PAIRS, survey_factors

import srlib
from srlib.book import Lacking, Page, Strict, YourStock, listing, year_spans

MOST_PAIRS = 200


class Settings(Strict):
    """The keys of [own_stock] in settings.toml, which explains each."""

    data_set: str
    file: str
    ssb: str
    recruits: str
    stock: str
    lag: int | Literal["auto"]
    replicates: int = Field(ge=100, le=20_000)
    seed: int = Field(ge=0)


def _too_few_or_many(pairs: pd.DataFrame) -> str:
    count = pairs["year"].nunique()
    fits = FEWEST_PAIRS <= count <= MOST_PAIRS
    return "" if fits else f"{count} pairs, and this chapter needs from {FEWEST_PAIRS} to {MOST_PAIRS}."


def named_in_settings(page: Page, settings: Settings) -> YourStock:
    data = page.data_set(settings.data_set)
    if settings.data_set != "sardine" and settings.lag == 0:
        page.notice(
            "own_stock.lag is 0, as for the bundled file, so each row is taken as a pair. "
            'Set it to "auto" in settings.toml to use the age at recruitment that your file gives.'
        )
    path = data.path(settings.file)
    given = settings.model_dump(include={"ssb", "recruits", "stock", "lag"})
    keywords = {key: value for key, value in given.items() if value not in ("", "auto")}
    try:
        pairs = srlib.read(path, **keywords)
        if fault := _too_few_or_many(pairs):
            raise srlib.InputError(f"{path}: {fault}")
    except srlib.InputError as error:
        raise srlib.InputError(
            f"{error} In the book, see the keys of [own_stock] in settings.toml."
        ) from None
    if "draw" in pairs:
        pairs = srlib.read(path, **keywords, draw="median")
    stated = {"biomass": pairs.attrs.get("ssb_unit"), "recruits": pairs.attrs.get("recruits_unit")}
    units = {key: data.unit(key) or stated[key] or "" for key in ("biomass", "recruits")}
    pairs.attrs.update(ssb_unit=units["biomass"] or None, recruits_unit=units["recruits"] or None)
    part = settings.stock or data.source.components.get(settings.recruits.removesuffix("_recruits"))
    if (settings.data_set, settings.ssb, settings.recruits) == ("sardine", "west_ssb", "west_recruits"):
        outside = data.read("components.csv").set_index("year")["south_ssb"]
        pairs["outside"] = pairs["year"].map(outside)
    names = {
        "ssb": "Spawning biomass",
        "recruits": "Recruits",
        "stock": "Stock",
        "lag": "Years to recruitment",
    }
    rows = [("File", f"{settings.data_set}/{path.name}", "data_set and file")]
    rows += [(names[key], str(value), key) for key, value in keywords.items()]
    choices = pd.DataFrame(rows, columns=["Choice", "Value", "To change it"])
    choices["To change it"] += " under [own_stock]"
    return YourStock(
        title=f"{data.title}: {part} only" if part else data.title,
        pairs=pairs,
        choices=choices,
        units=units,
        seed=settings.seed,
        simulated=data.simulated,
    )


def account(yours: YourStock) -> pd.DataFrame:
    """What the reader of the files has to say: the years left out, and its cautions and notes."""
    rows: list[tuple[str, str]]
    if (stock := yours.as_read) is None:
        lines = (line.partition(":") for line in yours.pairs.attrs.get("read", "").splitlines())
        rows = [(topic, text.strip()) for topic, _, text in lines if topic not in ("Pairs", "Units")]
    else:
        rows = [
            ("Files", f"{stock.format}, at ages {listing(stock.ages[[0, -1]], 'to')}{'+' * stock.plus_group}")
        ]
        rows += [("Left out", f"{year_spans(years)} ({why})") for why, years in stock.reasons.items()]
        rows += [("Caution", text) for text in stock.cautions] + [("Note", text) for text in stock.notes]
    if all(topic != "Left out" for topic, _ in rows):
        rows.append(("Left out", "No year"))
    return pd.DataFrame(rows, columns=["Topic", "As read"])


def read(page: Page) -> tuple[YourStock, pd.DataFrame, dict[str, float], int]:
    """The stock, how its files were read, what its survey stands for, and the bootstrap's replicates."""
    if (yours := page.assessment) is None:
        settings = page.read_settings(Settings)
        yours = named_in_settings(page, settings)
    else:
        settings = page.data.read_settings("own_stock", Settings)
        if fault := _too_few_or_many(yours.pairs):
            raise Lacking(f"{yours.title} has {fault}")
    # The settings of "Does it matter?" are about the assessment or the sardine, and no other file.
    factors = survey_factors(page, yours) if page.assessment or "outside" in yours.pairs else {}
    return yours, account(yours), factors, settings.replicates
