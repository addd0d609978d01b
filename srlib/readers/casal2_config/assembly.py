"""Put the parts of a Casal2 configuration together as srlib's model."""

import re
from pathlib import Path

import pandas as pd

from srlib.assessment.model import Model
from srlib.assessment.spec import Category, Spec
from srlib.errors import InputError
from srlib.readers.casal2_config import mortality, recruitment
from srlib.readers.casal2_config.lines import entry_file
from srlib.readers.casal2_config.observations import Observations
from srlib.readers.casal2_config.reading import Reading


def read_model(path: str | Path) -> Model:
    """Read a Casal2 model from its entry file, or from the folder that holds it.

    Whatever would change the objective and is not supported is refused with its file and line.
    """
    entry = entry_file(Path(path)) if Path(path).is_dir() else Path(path)
    if entry is None:
        raise InputError(f"{path}: there is no .csl2 file in this folder. Give the model's config.csl2.")
    reading = Reading(entry)
    layout, growths = reading.layout, reading.growths

    spawning = recruitment.read_spawning(reading)
    curve = recruitment.read_recruitment(reading, spawning)
    year_classes, year_class_rows = recruitment.read_year_classes(reading, curve.lag)
    shares = recruitment.read_recruit_shares(reading)
    transitions = reading.cycle.transitions(reading.selectivities)
    steps = reading.cycle.steps(growths.offsets)
    natural_mortality = mortality.read_natural_mortality(reading)
    fisheries = mortality.read_fisheries(reading)
    catches = mortality.read_catches(reading, fisheries)
    observations = Observations(reading, fisheries)
    reading.estimates.refuse_unclaimed()
    reading.configuration.refuse_unread()

    categories = {
        name: Category(
            sex=observations.sexes[name],
            growth=growths.of_category[name],
            natural_mortality=natural_mortality[name],
            recruit_share=shares.get(name, 0.0),
        )
        for name in layout.categories
    }
    spec = layout.model.build(
        Spec,
        years=(layout.years[0], layout.years[-1]),
        ages=(layout.ages[0], layout.ages[-1]),
        normal_cdf=growths.normal_cdf,
        steps=steps,
        categories=categories,
        growth=growths.curves,
        selectivities=reading.selectivities.used,
        transitions=transitions,
        spawning=spawning,
        recruitment=curve,
        year_classes=year_classes,
        fisheries=fisheries,
        indices=observations.indices,
        compositions=observations.compositions,
        parameters=dict(sorted(reading.estimates.parameters.items(), key=lambda item: item[0] != "B0")),
    )
    try:
        return Model(
            spec,
            catches=pd.DataFrame(catches),
            indices=pd.DataFrame(observations.index_rows),
            compositions=pd.DataFrame(observations.composition_rows),
            lengths=pd.DataFrame(growths.lengths),
            year_classes=pd.DataFrame(year_class_rows),
            origin=str(entry),
        )
    except InputError as error:
        raise _with_line(error, reading) from None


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
