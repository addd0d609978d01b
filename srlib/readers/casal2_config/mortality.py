"""The mortality_instantaneous process: natural mortality, fisheries and catches."""

from typing import Any

from srlib.assessment.spec import Fishery
from srlib.readers.casal2_config.blocks import Block
from srlib.readers.casal2_config.reading import Reading
from srlib.readers.casal2_config.selectivities import ONE
from srlib.readers.casal2_config.values import Values

_METHOD_COLUMNS = ["method", "category", "selectivity", "u_max", "time_step", "penalty"]


def read_natural_mortality(reading: Reading) -> dict[str, dict[str, Any]]:
    """The keys that give each category its natural mortality."""
    block, selectivities = reading.cycle.process("mortality"), reading.selectivities
    categories = reading.layout.all_listed(block.get("categories"))
    block.get("m").positives()
    keys = {name: {"natural_mortality": m} for name, m in reading.estimates.vector(block, "m").items()}
    if by_age := block.find("relative_m_by_age", "selectivities"):
        for name, label in selectivities.labels(by_age, [[name] for name in categories]).items():
            if selectivities.read(by_age, label)[1] != ONE:
                keys[name]["mortality_by_age"] = selectivities.use(by_age, label)
    return keys


def read_fisheries(reading: Reading) -> dict[str, Fishery]:
    block = reading.cycle.process("mortality")
    block.require("biomass", True, "catches must be weights.")
    table = block.table("method")
    headings = {word.lower() for word in table.rows[0].words()}
    if missing := [column for column in _METHOD_COLUMNS if column not in headings]:
        raise table.rows[0].error(f"needs the headings {', '.join(missing)}. Add them.")
    for column in sorted(headings - set(_METHOD_COLUMNS)):
        known = ", ".join(_METHOD_COLUMNS)
        reading.problems.add(
            table.rows[0].error(f"has '{column}', which is not supported: srlib reads only {known}.")
        )
    methods: dict[str, list[dict[str, Values]]] = {}
    for row in table.records():
        methods.setdefault(row["method"].text.lower(), []).append(row)
    return {rows[0]["method"].text: _fishery(reading, block, rows) for rows in methods.values()}


def read_catches(reading: Reading, fisheries: dict[str, Fishery]) -> list[dict[str, Any]]:
    table, years = reading.cycle.process("mortality").table("catches"), reading.layout.years
    headings = [word.lower() for word in table.rows[0].words()]
    if headings[0] != "year" or sorted(headings[1:]) != sorted(map(str.lower, fisheries)):
        raise table.rows[0].error(f"needs the headings year {' '.join(fisheries)}, to match 'table method'.")
    projected = reading.layout.model.get("projection_final_year", default="0").integer()
    catches = {(name, year): 0.0 for name in fisheries for year in years}
    for year, row in table.by_year(skip=1).items():
        if not years[0] <= year <= max(years[-1], projected):
            raise row.error(f"has the year {year}, but the model runs from {years[0]} to {years[-1]}.")
        taken = dict(zip(headings[1:], row.exactly(len(fisheries)).numbers(low=0), strict=True))
        if year in years:
            catches |= {(name, year): taken[name.lower()] for name in fisheries}
    return [{"fishery": name, "year": year, "catch": catch} for (name, year), catch in catches.items()]


def _fishery(reading: Reading, block: Block, rows: list[dict[str, Values]]) -> Fishery:
    selection: dict[str, str] = {}
    settings = _settings(reading, rows[0])
    for row in rows:
        if _settings(reading, row) != settings:
            cure = "all rows of a method need the same u_max, time_step and penalty."
            reading.problems.add(row["method"].unsupported(cure))
        groups = reading.layout.groups(row["category"])
        labels = Values(row["selectivity"].place, "selectivity", row["selectivity"].text.replace(",", " "))
        fished = reading.selectivities.of(labels, groups)
        if fished.keys() & selection.keys():
            raise row["category"].error(f"is listed twice for {row['method'].text}. Remove one row.")
        selection |= fished
    return block.build(Fishery, selectivity=selection, **settings)


def _settings(reading: Reading, row: dict[str, Values]) -> dict[str, Any]:
    step = reading.cycle.mortality_step(row["time_step"])
    reading.growths.require_known_in(step, row["time_step"])
    (u_max,) = row["u_max"].positives(1)
    if u_max >= 1:
        reading.problems.add(row["u_max"].unsupported("it must be below 1. Use 0.999."))
        u_max = 0.999
    settings: dict[str, Any] = {"step": step, "u_max": u_max}
    if row["penalty"].text.lower() != "none":
        settings |= reading.configuration.read("penalty", row["penalty"], _penalty) or {}
    return settings


def _penalty(block: Block) -> dict[str, Any]:
    block.kind()
    return {
        "penalty": block.get("multiplier", default="1").number(low=0),
        "penalty_log_scale": block.get("log_scale", default="false").switch(),
    }
