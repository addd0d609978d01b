"""Put the parts of a Casal2 configuration together as srlib's model."""

import re
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from srlib.assessment.model import Model
from srlib.assessment.spec import Category, Spec
from srlib.errors import DataNotice, InputError
from srlib.readers.casal2_config import mortality, recruitment
from srlib.readers.casal2_config.blocks import Configuration
from srlib.readers.casal2_config.lines import entry_file
from srlib.readers.casal2_config.observations import Observations
from srlib.readers.casal2_config.reading import Reading


def read_model(path: str | Path) -> Model:
    """Read a Casal2 model from its entry file, or from the folder that holds it.

    One refusal lists whatever would change the objective and is not supported, each by file and line.
    """
    entry = entry_file(Path(path)) if Path(path).is_dir() else Path(path)
    if entry is None:
        raise InputError(f"{path}: there is no .csl2 file in this folder. Give the model's config.csl2.")
    configuration = Configuration(entry)
    reading = _read_frame(configuration)
    keys: dict[str, Any] = {}
    rows: dict[str, list[dict[str, Any]]] = {"lengths": reading.growths.lengths}
    shares = _add_recruitment(reading, keys, rows)
    deaths = _add_mortality(reading, keys, rows)
    keys["transitions"] = reading.cycle.transitions(reading.selectivities)
    observations = Observations(reading, keys.get("fisheries"))
    rows |= {"indices": observations.index_rows, "compositions": observations.composition_rows}
    reading.estimates.refuse_unclaimed()
    configuration.refuse_unread()
    if reading.problems:
        raise reading.problems.refusal(configuration.files)

    layout, growths = reading.layout, reading.growths
    categories = {
        name: Category(
            sex=observations.sexes[name],
            growth=growths.of_category[name],
            recruit_share=shares.get(name, 0.0),
            **deaths[name],
        )
        for name in layout.categories
    }
    spec = layout.model.build(
        Spec,
        years=(layout.years[0], layout.years[-1]),
        ages=(layout.ages[0], layout.ages[-1]),
        normal_cdf=growths.normal_cdf,
        categories=categories,
        growth=growths.curves,
        selectivities=reading.selectivities.used,
        indices=observations.indices,
        compositions=observations.compositions,
        parameters=dict(sorted(reading.estimates.parameters.items(), key=lambda item: item[0] != "B0")),
        **keys,
    )
    try:
        model = Model(spec, **{name: pd.DataFrame(each) for name, each in rows.items()}, origin=str(entry))
    except InputError as error:
        raise _with_line(error, reading) from None
    for notice in configuration.notices:
        warnings.warn(notice, DataNotice, stacklevel=3)
    return model


def _read_frame(configuration: Configuration) -> Reading:
    """The years, ages, steps and categories. Without them, little else can be checked."""
    configuration.refuse_unknown_commands()
    configuration.only("model")
    try:
        return Reading(configuration)
    except InputError as error:
        configuration.problems.add(error)
        configuration.refuse_unknown_types()
        raise configuration.problems.refusal(configuration.files, cut_short=True) from None


def _add_recruitment(reading: Reading, keys: dict[str, Any], rows: dict[str, Any]) -> dict[str, float]:
    """Add to the model's keys and rows, and give each category's share of the recruits."""
    with reading.problems.gathered():
        keys["spawning"] = recruitment.read_spawning(reading)
    with reading.problems.gathered(*reading.cycle.processes("recruitment")):
        lag = recruitment.read_lag(reading, keys.get("spawning"))
        keys["recruitment"] = recruitment.read_recruitment(reading, lag)
        keys["year_classes"], rows["year_classes"] = recruitment.read_year_classes(reading, lag)
        return recruitment.read_recruit_shares(reading)
    return {}


def _add_mortality(reading: Reading, keys: dict[str, Any], rows: dict[str, Any]) -> dict[str, Any]:
    """Add to the model's keys and rows, and give each category's natural mortality."""
    process = reading.cycle.processes("mortality")
    with reading.problems.gathered(*process):
        keys["fisheries"] = mortality.read_fisheries(reading)
        rows["catches"] = mortality.read_catches(reading, keys["fisheries"])
    with reading.problems.gathered(*process):
        keys["steps"] = reading.cycle.steps(reading.growths.offsets)
    with reading.problems.gathered(*process):
        return mortality.read_natural_mortality(reading)
    return {}


def _with_line(error: InputError, reading: Reading) -> InputError:
    """The model's own checks name a key. Point instead at the block from which that key came."""
    found = re.search(r": key '(\w+)\.(.+?)': (.*)", str(error), re.S)
    if not found:
        return error
    group, key, problem = found.groups()
    if group == "categories" and key in reading.layout.categories:
        names = reading.layout.categories_block.get("names")
        return names.error(f"lists {key}, which no fish reach. Recruit or move fish to it, or remove it.")
    command = {"selectivities": "selectivity", "growth": "age_length"}.get(group)
    for block in reading.configuration.blocks:
        if block.command == command and f"{key}.".startswith((f"{block.label}.", f"{block.label} ")):
            return block.error(f"has a fault at {key}: {problem}")
    return error
