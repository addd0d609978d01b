"""The settings and models of the chapter on year classes, and the stored results for NIWA's two."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import year_classes_stand_in
from pydantic import Field, field_validator

import srlib
from srlib.assessment.model import Model
from srlib.assessment.sensitivity.protocol import Outcome
from srlib.assessment.sensitivity.result import Sensitivity
from srlib.book import DataSet, Page, Strict, listing
from srlib.book.data_set import visible
from srlib.fetch import catalogue

ASSUMED_SIGMA_R = 0.6
# The chapter varies these itself, from these values.
PLAIN = {"mean": 1.0, "jacobian": False, "deviation_penalty": 0.0}
NIWA = {"ling": catalogue.LING, "whiting": catalogue.WHITING}
CREDIT = (
    "NIWA's Casal2 test models of ling (LIN 3&4, simplified from McGregor 2015) and southern blue whiting, "
    "from NIWAFisheriesModelling/r4Casal2 at commit d5819bda (MIT licence)"
)
Positive = Annotated[float, Field(ge=1e-9, le=100)]
Changes = Mapping[str, Mapping[str, Any]]
Grids = dict[str, Sensitivity]


class Limits(Strict):
    seed: int = Field(ge=0)
    max_draws: int = Field(ge=250, le=100_000)
    max_gradients: int = Field(ge=1000)


class Theory(Strict):
    seed: int = Field(ge=0)
    years: list[Annotated[int, Field(ge=2, le=1000)]] = Field(min_length=1, max_length=1000)
    draws: int = Field(ge=100_000, le=10_000_000)


class Replicates(Strict):
    seed: int = Field(ge=0)
    at_mode: int = Field(ge=2, le=10_000)
    # An older settings.toml has these too, with these values.
    by_mcmc: int = 6
    hierarchical: int = 8
    sample_size_scale: list[float] = Field(default=[4.0, 1.0, 0.2])
    ageing_error_cv: list[float] = Field(default=[0.0, 0.15])


class Settings(Strict):
    """The keys of [year_classes] in settings.toml, which explains each."""

    sigma_r: list[Annotated[float, Field(ge=0.05, le=3)]] = Field(min_length=2, max_length=6)
    deviation_penalty: float = Field(gt=0, le=1e8)
    hyper_bounds: list[Positive] = Field(min_length=2, max_length=2)
    hyper_sd: list[Positive] = Field(min_length=1, max_length=4)
    small_change: float = Field(gt=0, lt=1)
    sampler: Limits
    theory: Theory
    replicates: Replicates

    @field_validator("sigma_r", "hyper_sd")
    @classmethod
    def _distinct(cls, values: list[float]) -> list[float]:
        if len(set(values)) < len(values):
            raise ValueError("a value is listed twice")
        return sorted(values)

    @field_validator("hyper_bounds")
    @classmethod
    def _in_order(cls, bounds: list[float]) -> list[float]:
        if bounds[0] >= bounds[1]:
            raise ValueError("give [lower, upper], with lower below upper")
        return bounds


@dataclass(frozen=True)
class ModelledStock:
    """A model, and what is known of it. `species` is empty unless it is one of the paper's."""

    folder: str
    model: Model
    data: DataSet
    own_sigma_r: float
    assumed: bool

    @property
    def description(self) -> dict[str, Any]:
        model, species = self.model, self.folder.lower()
        is_the_papers = not self.data.simulated and self.data.source.paper_stock is not False
        return {
            "folder": self.folder,
            "species": species if is_the_papers and species in ("roughy", *NIWA) else "none",
            "simulated": self.data.simulated,
            "Years": "{}–{}".format(*model.spec.years),
            "Unit": self.data.unit("biomass") or "not stated",
            "Index values": len(model.indices),
            "Samples": len(model.compositions[["series", "year"]].drop_duplicates()),
            "Year classes": model.year_classes["estimated"].sum(),
            "Own σR": self.own_sigma_r,
            "Assumed": self.assumed,
        }


class Stocks:
    """Models by title. `niwa` is "stored" if NIWA's results join theirs, and "fetched" if they are NIWA's."""

    def __init__(
        self, page: Page, stocks: Mapping[str, ModelledStock], settings: Settings, niwa: str = ""
    ) -> None:
        self.page, self.niwa, self._stocks = page, niwa, stocks
        self.sampler = srlib.Sampler(**dict(settings.sampler))
        self.models = {title: stock.model for title, stock in stocks.items()}
        self.sources = [stock.data for stock in stocks.values()]
        rows = pd.DataFrame([{"Stock": title, **stock.description} for title, stock in stocks.items()])
        if niwa:
            kept = self._keep("models", lambda: {"models": rows})["models"]
            rows = pd.concat([kept, rows]) if niwa == "stored" and stocks else kept
        self.about = rows.set_index("Stock") if len(rows) else rows

    def __bool__(self) -> bool:
        return not self.about.empty

    def sources_of(self, title: str) -> list[DataSet]:
        """What one stock's results rest on. Stored ones rest on no data set of this build."""
        return [stock.data for name, stock in self._stocks.items() if name == title]

    def run(
        self, name: str, changes: Changes | Callable[[float], Changes] | None = None, **keywords: Any
    ) -> Grids:
        """`srlib.sensitivity` of each stock. `changes` may be a function of the stock's own sigma_R."""

        def rows(own_sigma_r: float) -> Changes | None:
            return changes(own_sigma_r) if callable(changes) else changes

        sampling: Any = {"sampler": self.sampler, "runs": self.page.runs} if keywords.get("mcmc") else {}
        grids = {
            title: srlib.sensitivity(stock.model, rows(stock.own_sigma_r), name=title, **keywords, **sampling)
            for title, stock in self._stocks.items()
        }
        if self.niwa:
            asked = json.dumps([rows(1.0), keywords], default=lambda array: array.tolist())
            stored = self._keep(name, lambda: _as_tables(grids) | {"asked": pd.DataFrame({"asked": [asked]})})
            if self.niwa == "stored":
                if json.loads(stored["asked"].iloc[0, 0]) != json.loads(asked):
                    self.page.notice(
                        "The stored results for NIWA's models are for the book's own priors and settings, "
                        "and do not show your changes. Build on the folder from `srlib fetch` to redo them."
                    )
                grids = _as_grids(stored.tables) | grids
        for title, grid in grids.items():
            if failed := list(grid.table.index[~grid.table["converged"]]):
                what = "MCMC" if grid.sampled else "The search for the mode"
                which = f"{title} ({'; '.join(failed)})"
                self.page.notice(
                    f"{what} did not converge for {which}. No range or sentence uses those runs."
                )
        return grids

    def _keep(self, name: str, tables: Callable[[], dict[str, pd.DataFrame]]) -> Any:
        inputs = [data.folder for data in self.sources] if self.niwa == "fetched" else None
        try:
            return self.page.stored(name, tables, inputs, CREDIT)
        except FileNotFoundError:
            raise srlib.InputError(
                f"No results called '{name}' are stored for NIWA's models. `srlib fetch` gets their inputs."
            ) from None


def _as_tables(grids: Grids) -> dict[str, pd.DataFrame]:
    """A row for each run, and another for the path that the chapter draws of it."""
    runs, paths = [], []
    for title, grid in grids.items():
        changes = json.loads(grid.changes.to_json(orient="index", double_precision=15))
        for label, outcome in grid.outcomes.items():
            design = {"changes": changes[label], "axes": grid.axes, "sampled": grid.sampled}
            results = grid.table.loc[label].iloc[grid.changes.shape[1] :]
            runs.append({"Stock": title, "run": label, "design": json.dumps(design), **results})
            if (
                "form" in design["changes"]
                and grid.axes == ("case", "sigma_r")
                and outcome.trajectory is not None
            ):
                path = outcome.trajectory.set_index("year")["status" if grid.sampled else "biomass"]
                values = " ".join(f"{float(f'{value:.3g}'):g}" for value in path)
                paths.append({"Stock": title, "run": label, "from": path.index[0], "values": values})
    return {"runs": pd.DataFrame(runs)} | ({"paths": pd.DataFrame(paths)} if paths else {})


def _as_grids(tables: Mapping[str, pd.DataFrame]) -> Grids:
    paths = tables["paths"].set_index(["Stock", "run"]).to_dict("index") if "paths" in tables else {}
    grids = {}
    for title, runs in tables["runs"].fillna({"notes": ""}).groupby("Stock", sort=False):
        designs, outcomes = [json.loads(text) for text in runs["design"]], {}
        sampled = designs[0]["sampled"]
        for row in runs.to_dict("records"):
            names = [name for name in ("b0", "status", "sigma_r") if name in row]
            trajectory = None
            if path := paths.get((title, row["run"])):
                values = np.array(path["values"].split(), dtype=float)
                years = path["from"] + np.arange(len(values))
                trajectory = pd.DataFrame({"year": years, "status" if sampled else "biomass": values})
            outcomes[row["run"]] = Outcome(
                {name: row[name] for name in names},
                row["converged"],
                {name: (row[f"{name}_lower"], row[f"{name}_upper"]) for name in names if sampled},
                {
                    key: row[key]
                    for key in ("objective", "r_hat", "effective_draws", "divergent")
                    if key in row
                },
                trajectory,
                tuple(filter(None, row["notes"].split("; "))),
            )
        changes = pd.DataFrame([design["changes"] for design in designs], pd.Index(outcomes, name="run"))
        grids[title] = Sensitivity(changes, outcomes, sampled, name=title, axes=tuple(designs[0]["axes"]))
    return grids


def _is_niwas(name: str, folder: Path) -> bool:
    files = {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in visible(folder) if path.is_file()
    }
    return name in NIWA and files == NIWA[name].checksums


def _stock(page: Page, name: str, model: Model, data: DataSet) -> ModelledStock:
    """The model with a plain lognormal prior of its own sigma_R."""
    choice = model.spec.year_classes
    if extras := [key for key, value in PLAIN.items() if getattr(choice, key) != value]:
        page.notice(f"The year classes of {data.title} set {listing(extras)}, which is not used here.")
    assumed = choice.prior != "lognormal" or "sigma_r" not in choice.model_fields_set
    own: Any = ASSUMED_SIGMA_R if assumed else getattr(choice.sigma_r, "start", choice.sigma_r)
    if assumed and not data.is_shipped:
        page.notice(
            f"{data.title} gives no σR. Where a model's own is called for, {ASSUMED_SIGMA_R} is assumed. "
            "To choose it, give its year classes a lognormal prior and a sigma_r."
        )
    plain = choice.changed(**PLAIN, prior="lognormal", sigma_r=own)
    model = replace(model, spec=model.spec.model_copy(update={"year_classes": plain}))
    return ModelledStock(name, model, data, own, assumed)


def _users_models(
    page: Page, folders: Mapping[str, DataSet], stand_ins: Mapping[str, Model]
) -> list[ModelledStock]:
    stocks = []
    for name in folders.keys() - stand_ins.keys():
        model = srlib.load_model(folders[name].folder)
        if model.year_classes["estimated"].sum() < 2 or model.spec.parameters["B0"].fixed:
            page.notice(f"models/{name} is left out: it must estimate B0 and two or more year classes.")
            continue
        data = page.data_set(f"models/{name}")
        if not data.simulated and any(model.indices.equals(other.indices) for other in stand_ins.values()):
            data = replace(data, source=data.source.model_copy(update={"kind": "simulated"}))
            page.notice(
                f"models/{name} is labelled simulated because its indices.csv is a stand-in's. "
                "The label goes when that file holds your own observations."
            )
        stocks.append(_stock(page, name, model, data))
    return sorted(stocks, key=lambda stock: stock.folder)


def _by_title(stocks: list[ModelledStock]) -> dict[str, ModelledStock]:
    titles, found = [stock.data.title for stock in stocks], {}
    for stock, title in zip(stocks, titles, strict=True):
        marks = [stock.folder] * (titles.count(title) > 1) + ["simulated"] * stock.data.simulated
        found[f"{title} ({', '.join(marks)})" if marks else title] = stock
    return found


class StandIns(Stocks):
    """The simulated stocks, unless a real model has replaced them. `designs` has them in either case."""

    def __init__(self, page: Page, designs: Mapping[str, Model], settings: Settings, used: bool) -> None:
        stocks = [
            _stock(page, name, designs[name], page.data_set(f"models/{name}")) for name in designs if used
        ]
        super().__init__(page, {stock.data.title: stock for stock in stocks}, settings)
        self.designs = designs

    def truths(self) -> pd.DataFrame:
        """What a perfect assessment of each would find."""
        rows = {
            title: year_classes_stand_in.truth(stock.folder, self.designs[stock.folder])._asdict()
            for title, stock in self._stocks.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Stock")


def read(page: Page) -> tuple[Stocks, StandIns, Settings]:
    settings = page.read_settings(Settings)
    for key, field in Replicates.model_fields.items():
        if not field.is_required() and getattr(settings.replicates, key) != field.default:
            page.notice(f"year_classes.replicates.{key} is no longer used: no replicate is sampled.")

    folders = {name.removeprefix("models/"): page.data[name] for name in page.data.sets("models")}
    designs = {name: srlib.load_model(data.folder) for name, data in folders.items() if data.is_shipped}
    own = _users_models(page, folders, designs)
    any_real = not all(stock.data.simulated for stock in own)
    fetched = len(own) == len(NIWA) and all(_is_niwas(stock.folder, stock.data.folder) for stock in own)
    niwa = "fetched" if fetched else "" if any_real else "stored"
    titled = {f"NIWA's {stock.folder}": stock for stock in own} if fetched else _by_title(own)
    stocks = Stocks(page, titled, settings, niwa)
    return stocks, StandIns(page, designs, settings, used=bool(niwa)), settings
