"""The mortality_instantaneous process: natural mortality, fisheries and catches."""

from typing import Any

from srlib.assessment.spec import Fishery, Selectivity
from srlib.readers.casal2_config.blocks import Block
from srlib.readers.casal2_config.estimates import Quantity
from srlib.readers.casal2_config.reading import Reading
from srlib.readers.casal2_config.values import Values

_METHOD_COLUMNS = ["method", "category", "selectivity", "u_max", "time_step", "penalty"]


def read_natural_mortality(reading: Reading) -> dict[str, Quantity]:
    block = reading.cycle.mortality
    reading.layout.all_listed(block.get("categories"))
    block.get("m").positives()
    if by_age := block.find("relative_m_by_age", "selectivities"):
        for label in by_age.words():
            if reading.selectivities.read(by_age, label)[1] != Selectivity(type="constant", value=1.0):
                raise by_age.unsupported("M is the same at every age, so this must be a constant of 1.")
    return reading.estimates.vector(block, "m")


def read_fisheries(reading: Reading) -> dict[str, Fishery]:
    block = reading.cycle.mortality
    block.require("biomass", True, "catches must be weights.")
    table = block.table("method")
    if sorted(word.lower() for word in table.rows[0].words()) != sorted(_METHOD_COLUMNS):
        raise table.rows[0].unsupported(
            f"srlib reads the columns {', '.join(_METHOD_COLUMNS)}, and no other."
        )
    methods: dict[str, list[dict[str, Values]]] = {}
    for row in table.records():
        methods.setdefault(row["method"].text.lower(), []).append(row)
    return {rows[0]["method"].text: _fishery(reading, block, rows) for rows in methods.values()}


def read_catches(reading: Reading, fisheries: dict[str, Fishery]) -> list[dict[str, Any]]:
    table, years = reading.cycle.mortality.table("catches"), reading.layout.years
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
            raise row["method"].unsupported(
                "all rows of a method need the same u_max, time_step and penalty."
            )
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
        raise row["u_max"].unsupported("it must be below 1. Use 0.999.")
    settings = {"step": step, "u_max": u_max}
    if row["penalty"].text.lower() == "none":
        return settings
    penalty = reading.configuration.named("penalty", row["penalty"])
    penalty.kind(["process"])
    return settings | {
        "penalty": penalty.get("multiplier", default="1").number(low=0),
        "penalty_log_scale": penalty.get("log_scale", default="false").switch(),
    }
