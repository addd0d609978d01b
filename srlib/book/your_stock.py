"""The assessment that "Your stock" is about, and each choice that had to be made for it."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from inspect import signature
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
import tomli_w
from pydantic import Field

import srlib
from srlib.book.data_folder import DataFolder
from srlib.book.data_set import Quantity, WithUnits
from srlib.errors import InputError, PairsOnly
from srlib.schema import Strict, validate
from srlib.stock import Stock
from srlib.words import significant, suggest, year_spans

TABLE = "assessment"
USUAL_SSB_SIGMA, USUAL_YEARS = 0.2, 10
Span = Annotated[list[int], Field(min_length=2, max_length=2)]
# A first and a last year, or how many of the latest years.
Years = Span | Annotated[int, Field(ge=1, le=200)]
Positive = Annotated[float, Field(gt=0)]
Point = Literal[
    "blim", "bpa", "msy_btrigger", "f_lim", "f_pa", "f_p05", "f_msy", "f_msy_lower", "f_msy_upper"
]


class Settings(Strict):
    """The keys of [assessment] in settings.toml; docs/new_data.md explains each."""

    path: str = ""
    baseline: str = ""
    title: str = ""
    units: dict[Quantity, str] = Field(default_factory=dict)
    simulated: bool = False
    fbar: Span | None = None
    biology_years: Years | None = None
    selectivity_years: Years | None = None
    stock_type: Annotated[int, Field(ge=1, le=6)] | None = None
    blim: Positive | None = None
    baseline_blim: Positive | None = None
    ssb_sigma: Annotated[float, Field(ge=0, le=2)] | None = None
    published: dict[Point, Positive] = Field(default_factory=dict)
    seed: int = Field(default=1, ge=0)
    reading: dict[str, Any] = Field(default_factory=dict)


def with_options(stored: dict[str, Any], given: dict[str, Any]) -> Settings:
    """The settings that a file holds, under those given to a command."""
    reading = stored.get("reading", {}) | given.get("reading", {})
    settings = validate(Settings, stored | given | {"reading": reading}, "the command's options")
    known = {*signature(srlib.read_stock).parameters, *signature(srlib.read).parameters} - {"source", "path"}
    for key in sorted(reading.keys() - known):
        raise InputError(f"settings.toml, [{TABLE}.reading]: {key}: unknown key. {suggest(key, known)}")
    if not settings.path and (stray := [*(given.keys() - {"reading"}), *given.get("reading", ())]):
        flag = min(stray).replace("plus_group", "no_plus_group").replace("_", "-")
        raise InputError(f"--{flag} describes an assessment: give --assessment PATH too.")
    return settings


def settings_of(data: DataFolder) -> Settings:
    """The settings of the running build. Paths in a data folder's file start from that folder."""
    root = data.roots[-1]
    checked = validate(Settings, data.all_settings.get(TABLE, {}), f"{root / 'settings.toml'}, [{TABLE}]")
    stored = checked.model_dump(exclude_unset=True)
    stored |= {key: os.path.normpath(root / stored[key]) for key in ("path", "baseline") if stored.get(key)}
    return with_options(stored, json.loads(os.environ.get("SRLIB_ASSESSMENT") or "{}"))


@dataclass(frozen=True, eq=False)
class YourStock(WithUnits):
    """One stock, ready for the chapters about it.

    Attributes:
        stock: the assessment at age, or None if there can be no advice from it; `lacks` then says why.
        as_read: the assessment at age as it was read, even if it failed its check.
        options: `fbar`, `biology_years`, `selectivity_years`, `blim` and `ssb_sigma`, for the advice.
        choices: each choice that was made, its value, its basis and how to change it.
        stock_type: the ICES stock type, if the user chose it.
        blim_given: whether Blim is the user's, and not a provisional one from the pairs.
        published: reference points from elsewhere, to compare with.
        assumed: whether the biology is an assumption, and not an assessment's.
    """

    title: str
    pairs: pd.DataFrame
    stock: Stock | None = None
    lacks: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    choices: pd.DataFrame = field(default_factory=pd.DataFrame)
    units: Mapping[str, str] = field(default_factory=dict)
    as_read: Stock | None = None
    stock_type: int | None = None
    blim_given: bool = False
    published: Mapping[Point, float] = field(default_factory=dict)
    files: tuple[Path, ...] = ()
    seed: int = 1
    assumed: bool = False
    simulated: bool = False

    def unit(self, quantity: Quantity) -> str:
        """The unit of "biomass" or "recruits", or "" if none is stated."""
        return self.units.get(quantity, "")


def _taken_by(function: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if key in signature(function).parameters}


def _read(path: Path, settings: Settings) -> tuple[Stock | None, pd.DataFrame, str]:
    """The assessment at age if the files hold one, its pairs, and why there can be no advice."""
    options = settings.reading | ({"fbar": tuple(settings.fbar)} if settings.fbar else {})
    try:
        if options.keys() & {"ssb", "recruits", "stock"}:
            raise PairsOnly("The file was read as pairs of spawners and recruits, by its named columns.")
        stock = srlib.read_stock(path, **_taken_by(srlib.read_stock, options))
    except PairsOnly as cause:
        pairs = srlib.read(path, **_taken_by(srlib.read, settings.reading))
        if "draw" in pairs:
            pairs = srlib.read(path, **_taken_by(srlib.read, {**settings.reading, "draw": "median"}))
        return None, pairs, str(cause).replace(f"{path.parent}{os.sep}", "")
    return stock, stock.pairs, stock.check.text if stock.check.status == "differs" else ""


def _advice_choices(stock: Stock, settings: Settings, amount: Any) -> list[tuple[str, str, Any, str, str]]:
    """Each option of the advice: its key, its name, its value, that value in words, and its basis."""
    given = "Given in the settings or the command"
    if stock.fbar is None:
        raise InputError("The files do not show the ages of mean F. Give them, as --fbar 2-4.")
    basis = given if settings.fbar else stock.fbar_basis
    rows: list[tuple[str, str, Any, str, str]] = [
        ("fbar", "Ages of mean F", stock.fbar, year_spans(range(stock.fbar[0], stock.fbar[1] + 1)), basis)
    ]
    for key, name in (("biology_years", "Years of biology"), ("selectivity_years", "Years of selectivity")):
        years = getattr(settings, key) or settings.biology_years or USUAL_YEARS
        first, last = stock.recent_years(years) if isinstance(years, int) else years
        basis = f"The last {last - first + 1} complete years" if isinstance(years, int) else given
        rows.append((key, name, (first, last), year_spans(range(first, last + 1)), basis))
    sigma, basis = next(
        (value, basis)
        for value, basis in (
            (settings.ssb_sigma, given),
            (stock.ssb_sigma, "The assessment's own, for its last year"),
            (USUAL_SSB_SIGMA, "Assumed: the files give none"),
        )
        if value is not None
    )
    rows.append(("ssb_sigma", "Error of ln SSB, for Bpa", sigma, significant(sigma, 2), basis))
    blim, basis = settings.blim, given
    if blim is None:
        kind = srlib.stock_type(stock, chosen=settings.stock_type, ssb_sigma=sigma)
        blim, basis = kind.blim, f"Provisional: {kind.basis}"
    return [*rows, ("blim", "Blim", blim, amount(blim, "biomass"), basis)]


def load(settings: Settings) -> YourStock:
    """Read an assessment, and make each choice that the settings leave open."""
    return _with_choices(settings, *_read(Path(settings.path), settings))


def load_baseline(settings: Settings, now: YourStock) -> YourStock:
    """Last year's assessment, in this year's units and ages of mean F, under the same choices."""
    from srlib.advice.reconcile import in_units_of, unit_factors

    own: dict[str, Any] = {"path": settings.baseline, "title": "", "published": {}, "units": dict(now.units)}
    own |= {"blim": settings.baseline_blim or settings.blim, "fbar": now.options.get("fbar")}
    try:
        stock, pairs, lacks = _read(Path(settings.baseline), settings.model_copy(update=own))
    except InputError as error:
        raise InputError(f"The baseline: {error}") from error
    if stock and now.as_read:
        stock = in_units_of(stock, now.as_read)
        pairs, behind = stock.pairs, max(now.as_read.last_year - stock.last_year, 0)
        for key in ("biology_years", "selectivity_years"):
            if isinstance(years := getattr(settings, key), list) and years[1] > stock.last_year:
                own[key] = [year - behind for year in years]
    else:
        pairs = pairs.assign(**(pairs[["ssb", "recruits"]] * unit_factors(pairs, now.pairs)))
        stock, lacks = None, lacks or now.lacks
    return _with_choices(settings.model_copy(update=own), stock, pairs, lacks)


def _with_choices(settings: Settings, stock: Stock | None, pairs: pd.DataFrame, lacks: str) -> YourStock:
    path = Path(settings.path)
    stated = {"biomass": pairs.attrs.get("ssb_unit"), "recruits": pairs.attrs.get("recruits_unit")}
    units = {key: unit or "" for key, unit in (stock.units if stock else stated).items()} | settings.units
    pairs.attrs.update(ssb_unit=units["biomass"] or None, recruits_unit=units["recruits"] or None)
    title = settings.title or (stock and stock.name) or path.name
    chosen = (
        []
        if stock is None or lacks
        else _advice_choices(stock, settings, YourStock(title, pairs, units=units).amount)
    )
    rows = [
        (name, words, basis.rstrip("."), f"--{key}" if key in ("fbar", "blim") else f"{key} in the settings")
        for key, name, _, words, basis in chosen
    ]
    if stock is not None:
        rows.insert(0, ("Years from spawning to recruitment", str(stock.lag), stock.lag_basis, "--lag"))
    rows = [(name, words, basis[:1].upper() + basis[1:], how) for name, words, basis, how in rows]
    return YourStock(
        title=title,
        pairs=pairs,
        stock=None if lacks else stock,
        lacks=lacks,
        options={key: value for key, _, value, *_ in chosen},
        choices=pd.DataFrame(rows, columns=["Choice", "Value", "Basis", "To change it"]),
        units=units,
        as_read=stock,
        stock_type=settings.stock_type,
        blim_given=settings.blim is not None,
        published=settings.published,
        files=(stock and stock.files) or (path,),
        seed=settings.seed,
        simulated=settings.simulated,
    )


def as_toml(settings: Settings, folder: Path) -> str:
    """The [assessment] table for a data folder, with each choice written out so that it cannot slide."""
    found = load(settings)
    table = settings.model_dump(exclude_defaults=True) | {"title": found.title}
    for key in table.keys() & {"path", "baseline"}:
        # On Windows, there is no relative path to another drive.
        with suppress(ValueError):
            table[key] = Path(os.path.relpath(table[key], folder.resolve())).as_posix()
    if found.options:
        table |= {
            "fbar": found.options["fbar"],
            "biology_years": USUAL_YEARS,
            "selectivity_years": USUAL_YEARS,
        }
        table |= {key: float(f"{found.options[key]:.6g}") for key in ("blim", "ssb_sigma")}
    bases = [f"{choice}: {value}. {basis}." for choice, value, basis, _ in found.choices.to_numpy()]
    notes = [
        "For next year's rebuild, point path at the new assessment and baseline at this one.",
        "Years are a number of the latest ones, or [first, last]. As these settings were written:",
        *(f"  {' '.join(basis.split())}" for basis in bases),
    ]
    return "".join(f"# {note}\n" for note in notes) + tomli_w.dumps({TABLE: table})
