"""The stock and the settings of the chapter on reference points, and how it writes its numbers."""

import math
from typing import Any

from pydantic import Field
from your_stock import FEWEST_PAIRS, your_stock

import srlib
from srlib.advice.estimates import LABELS as LABELS
from srlib.book import Lacking, Page, Strict, YourStock, significant


class Settings(Strict):
    """The keys of [reference_points] in settings.toml, which explains each."""

    curves: list[str] = Field(default=["ricker", "hockey_stick", "beverton_holt"], min_length=1)
    f_cv: float = Field(default=0.212, ge=0, le=2)
    f_phi: float = Field(default=0.423, ge=-0.99, le=0.99)
    replicates: int = Field(default=1000, ge=100, le=10_000)
    years: int = Field(default=200, ge=60, le=1000)
    histories: int = Field(default=100, ge=20, le=1000)
    peels: int = Field(default=5, ge=0, le=10)


def read(page: Page) -> tuple[YourStock, Settings]:
    settings = page.read_settings(Settings)
    yours = your_stock(page)
    if yours.stock is None:
        raise Lacking(
            f"Reference points need weights, maturity, natural mortality and F at age. {yours.lacks}"
        )
    if len(yours.pairs) < FEWEST_PAIRS:
        raise Lacking(f"Reference points need {FEWEST_PAIRS} pairs, and there are {len(yours.pairs)}.")
    return yours, settings


def ices_options(yours: YourStock, settings: Settings) -> dict[str, Any]:
    """The keywords for `srlib.ices_points`. A Blim that is the hinge is named, so that refits move it."""
    options = {**yours.options, "pairs": yours.pairs, "seed": yours.seed}
    provisional = not (yours.blim_given or yours.assumed)
    if provisional and srlib.stock_type(yours.pairs, chosen=yours.stock_type).rule == "hinge":
        options["blim"] = "hinge"
    return options | settings.model_dump(exclude={"histories", "peels"})


def shown(value: float, figures: int = 3) -> str:
    """A reference point, which may not exist or may lie above any F that was tried."""
    if math.isnan(value) or value < 0:
        return "none"
    if math.isinf(value):
        return "no limit"
    # Trailing zeros are kept, so that 0.300 does not pass for a rounder figure.
    return f"{value:#.{figures}g}" if 1e-4 <= value < 9 and figures > 1 else significant(value, figures)


def between(lower: float, upper: float) -> str:
    """An interval; nothing if the value was taken as known."""
    figures = 2 if lower < 10 else 3
    return f"{shown(lower, figures)} to {shown(upper, figures)}" if lower < upper else ""


def percent(change: float) -> str:
    return "an unknown amount" if math.isnan(change) else f"{change:+z.1%}".replace("-", "−")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def progress(page: Page, done: float, doing: str) -> None:
    page.progress(f"[{'#' * round(20 * done):.<20}] {doing}")
