"""The assessment models that the experiment is run on."""

import warnings
from dataclasses import dataclass

from srlib.assessment.model import Model
from srlib.assessment.spec import B0
from srlib.book.data_folder import DataFolder
from srlib.book.year_classes.settings import Settings
from srlib.errors import DataNotice, InputError
from srlib.readers.model_folder import load_model

# The paper's stocks, in its order. A model of one of these names replaces the stand-in NAME_like.
SPECIES = ("roughy", "whiting", "ling")


@dataclass(frozen=True)
class Stock:
    """A model and its data set. `species` says which of the paper's stocks it stands for, if any."""

    data_set: str
    model: Model
    simulated: bool

    @property
    def name(self) -> str:
        return self.data_set.removeprefix("models/")

    @property
    def species(self) -> str | None:
        stem = self.name.lower().removesuffix("_like")
        return stem if stem in SPECIES else None

    @property
    def label(self) -> str:
        return f"{self.species}-like" if self.species and self.name.endswith("_like") else self.name


def _unusable(model: Model) -> str | None:
    if model.year_classes["estimated"].sum() < 2:
        return "it estimates fewer than two year-class strengths"
    if model.spec.parameters[B0].fixed:
        return "its B0 is fixed"
    return None


def load(data: DataFolder, settings: Settings) -> list[Stock]:
    """Every model that can take part: the paper's three stocks, then the user's others by name."""
    # A stand-in that was copied under another name still holds simulated observations.
    stand_ins = [load_model(DataFolder().path(data_set)) for data_set in DataFolder().sets("models")]
    stocks = []
    for data_set in data.sets("models"):
        model = load_model(data.path(data_set))
        copied = any(model.indices.equals(other.indices) for other in stand_ins)
        stock = Stock(data_set, model, copied or data.source(data_set).kind == "simulated")
        if reason := _unusable(stock.model):
            warnings.warn(f"{data_set} is left out of chapter 3: {reason}.", DataNotice, stacklevel=2)
        else:
            stocks.append(stock)
    replaced = {f"{stock.name.lower()}_like" for stock in stocks if stock.name.lower() in SPECIES}
    stocks = [stock for stock in stocks if stock.name not in replaced]
    if not stocks:
        raise InputError("Chapter 3 needs a model in models/ that estimates B0 and year-class strengths.")
    return sorted(stocks, key=lambda stock: (*SPECIES, None).index(stock.species))
