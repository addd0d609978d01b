"""@observation blocks: indices with their catchabilities, and compositions."""

import itertools
import math
from typing import Any

from srlib.assessment.spec import BOTH_SEXES, Composition, Fishery, Index
from srlib.readers.casal2_config.blocks import Block, Table
from srlib.readers.casal2_config.priors import read_priors
from srlib.readers.casal2_config.reading import Reading
from srlib.readers.casal2_config.values import Values

_MEASURES = {"biomass": "biomass", "abundance": "numbers"}
_DELTA = 1e-11
_SUM_TOLERANCE = 0.05


class Observations:
    """Every observation, and the rows of the tables that hold their values.

    `fisheries` is None if they were refused.
    """

    def __init__(self, reading: Reading, fisheries: dict[str, Fishery] | None) -> None:
        self._reading, self._layout, self._fisheries = reading, reading.layout, fisheries
        self._problems = reading.problems
        self._nuisance: dict[Block, Block] = {}
        self.indices: dict[str, Index] = {}
        self.compositions: dict[str, Composition] = {}
        self.index_rows: list[dict[str, Any]] = []
        self.composition_rows: list[dict[str, Any]] = []

        kinds = {}
        for block in reading.configuration.every("observation"):
            with self._problems.gathered(block):
                kinds[block] = block.kind()
        self.sexes = self._sexes([block for block, kind in kinds.items() if kind not in _MEASURES])
        for block, kind in kinds.items():
            with self._problems.gathered(block):
                self._add(block, kind)

    def _add(self, block: Block, kind: str) -> None:
        if not block.label or block.label in self.indices | self.compositions:
            raise block.error("needs a label that no other observation has.")
        block.pass_over("simulation_likelihood", "simulated_data_sum_to_one", "tolerance")
        for name in ("likelihood_multiplier", "error_value_multiplier"):
            block.require(name, 1, "change the error values themselves instead.")
        if kind in _MEASURES:
            self._add_index(block, _MEASURES[kind])
        else:
            self._add_composition(block, kind)

    def _add_index(self, block: Block, measure: str) -> None:
        lognormal = self._has_likelihood(block, "lognormal")
        block.require("delta", _DELTA, f"srlib keeps an expected index above {_DELTA:g}.")
        if split := len(self._layout.groups(block.get("categories"))) > 1:
            cure = "an index is one series. Join its categories with +."
            self._problems.add(block.get("categories").unsupported(cure))
        block.get("process_error", default="0").number(low=0)
        self.indices[block.label] = block.build(
            Index,
            measure=measure,
            process_error=self._reading.estimates.scalar(block, "process_error", default="0"),
            **self._reading.snapshot(block, needs_size=measure == "biomass"),
            **self._catchability(block),
        )
        years = self._layout.model_years(block.get("years"))
        if split or not lognormal:
            # Its values are of another kind, and cannot be checked.
            block.pass_over("obs", "error_value", "table obs")
            return
        if listed := block.find("obs"):
            values, cvs = (
                listed.exactly(len(years)).positives(),
                block.get("error_value").positives(len(years)),
            )
            pairs = [[value, cv] for value, cv in zip(values, cvs, strict=True)]
        else:
            pairs = [row.exactly(2).positives() for row in _rows(block.table("obs"), years)]
        self.index_rows += [
            {"series": block.label, "year": year, "value": value, "cv": cv}
            for year, (value, cv) in zip(years, pairs, strict=True)
        ]

    def _catchability(self, observation: Block) -> dict[str, Any]:
        def keys(block: Block) -> dict[str, Any]:
            if block.kind() == "nuisance":
                return {"nuisance_q": self._nuisance_q(block, observation)}
            block.get("q").positives(1)
            return {"q": self._reading.estimates.scalar(block, "q")}

        values = observation.get("catchability")
        return self._reading.configuration.read("catchability", values, keys) or {"q": 1.0}

    def _nuisance_q(self, block: Block, observation: Block) -> dict[str, Any]:
        if (other := self._nuisance.setdefault(block, observation)) is not observation:
            cure = f"{other} has the same nuisance q. Only a free q can be shared."
            self._problems.add(observation.get("catchability").unsupported(cure))
        block.pass_over("q")
        keys = {"bounds": block.get("lower_bound").positives(1) + block.get("upper_bound").positives(1)}
        for count, prior in enumerate(self._reading.estimates.claim_extra_priors(block, "q")):
            with self._problems.gathered(prior):
                if count:
                    raise prior.error(f"is a second prior on {block}. Keep one.")
                prior.get("type").choice(["lognormal", "uniform_log"])
                keys |= read_priors(prior, 1)[0]
        return keys

    def _add_composition(self, block: Block, kind: str) -> None:
        multinomial = self._has_likelihood(block, "multinomial")
        by_age = kind.endswith("age")
        groups = self._layout.groups(block.get("categories"))
        if kind.startswith("process_removals"):
            keys: dict[str, Any] = {"fishery": self._fishery(block, groups)}
        else:
            keys = self._reading.snapshot(block, needs_size=not by_age)
        if by_age:
            keys["ageing_error_cv"] = self._ageing_error(block)
        else:
            self._reading.growths.require_spread()
        (delta,) = block.get("delta", default=str(_DELTA)).positives(1)
        self.compositions[block.label] = block.build(
            Composition, kind="age" if by_age else "length", delta=delta, **keys
        )

        sexes = [self.sexes[group[0]] for group in groups] if len(groups) > 1 else [BOTH_SEXES]
        edges = self._age_edges(block) if by_age else self._length_edges(block)
        classes = list(itertools.product(sexes, itertools.pairwise(edges)))
        years = self._layout.model_years(block.get("years"))
        rescale = block.get("sum_to_one", default="false").switch()
        rows = _rows(block.table("obs"), years)
        if not multinomial:
            # Its errors are of another kind, and cannot be checked.
            block.pass_over("process_errors", "table error_values")
            return
        sizes = _sample_sizes(block, years)
        for year, row, size in zip(years, rows, sizes, strict=True):
            proportions = row.exactly(len(classes)).numbers(low=0)
            total = sum(proportions)
            if total == 0 or not (rescale or abs(total - 1) <= _SUM_TOLERANCE):
                raise row.error(
                    f"adds to {total:g} in {year}. Give proportions, or counts and 'sum_to_one true'."
                )
            sample = {"series": block.label, "year": year, "sample_size": size}
            self.composition_rows += [
                sample
                | {
                    "sex": sex,
                    "lower": lower,
                    "upper": upper,
                    "proportion": share / total if rescale else share,
                }
                for (sex, (lower, upper)), share in zip(classes, proportions, strict=True)
            ]

    def _fishery(self, block: Block, groups: list[list[str]]) -> str:
        process = block.get("mortality_process", "mortality_instantaneous_process")
        method, step = block.get("method_of_removal"), block.get("time_step")
        if len(method.words()) > 1:
            self._problems.add(method.unsupported("a composition must come from one fishery."))
        elif self._fisheries is not None:
            with self._problems.gathered():
                return self._checked_fishery(block, process, step, groups, self._fisheries)
        return method.text

    def _checked_fishery(
        self,
        block: Block,
        process: Values,
        step: Values,
        groups: list[list[str]],
        fisheries: dict[str, Fishery],
    ) -> str:
        mortality, method = self._reading.cycle.process("mortality"), block.get("method_of_removal")
        if self._reading.configuration.look_up("process", process) is not mortality:
            raise process.error(f"must be {mortality.label}, which takes the catch.")
        name = next((name for name in fisheries if name.lower() == method.word().lower()), None)
        if name is None:
            raise method.error(f"names '{method.word()}', but the methods are {', '.join(fisheries)}.")
        if self._layout.step(step) != fisheries[name].step:
            raise step.error(f"must be the step in which {name} fishes.")
        if {category for group in groups for category in group} != fisheries[name].selectivity.keys():
            fished = ", ".join(fisheries[name].selectivity)
            raise block.get("categories").unsupported(f"they must be just those that {name} takes: {fished}.")
        return name

    def _ageing_error(self, observation: Block) -> float:
        values = observation.find("ageing_error")
        return (values and self._reading.configuration.read("ageing_error", values, _ageing_cv)) or 0.0

    def _age_edges(self, block: Block) -> list[float]:
        ages = self._layout.ages
        first = block.get("min_age").integer(ages[0], ages[-1])
        last = block.get("max_age").integer(first, ages[-1])
        plus = block.get("plus_group", "age_plus", default="true").switch()
        return [*range(first, last + 1), math.inf if plus else last + 1]

    def _length_edges(self, block: Block) -> list[float]:
        model = self._layout.model
        bins = block.find("length_bins") or model.get("length_bins")
        plus = block.find("plus_group", "length_plus") or model.get("length_plus", default="true")
        edges = bins.numbers(low=0) + [math.inf] * plus.switch()
        if len(edges) < 2 or any(lower >= upper for lower, upper in itertools.pairwise(edges)):
            raise bins.error("must rise from one edge to the next.")
        return edges

    def _has_likelihood(self, block: Block, supported: str) -> bool:
        values, configuration = block.get("likelihood"), self._reading.configuration
        if configuration.defines("likelihood", values.text):
            return bool(
                configuration.read("likelihood", values, lambda own: own.get("type").choice([supported]))
            )
        with self._problems.gathered():
            return values.choice([supported]) == supported
        return False

    def _sexes(self, blocks: list[Block]) -> dict[str, str]:
        """A label for each category such that every composition that is split is split by that label.

        srlib's model splits compositions only by what it calls sex. Maturity can play that part as well.
        """
        names, segments = self._layout.categories, self._layout.segments
        by_segment = {s: {name: name.split(".")[i] for name in names} for i, s in enumerate(segments)}
        first = by_segment.get("sex") or dict.fromkeys(names, BOTH_SEXES)
        candidates = [first, *by_segment.values(), {name: name for name in names}]
        for block in blocks:
            with self._problems.gathered():
                groups = self._layout.groups(block.get("categories"))
                fitting = [
                    labels for labels in candidates if len(groups) == 1 or _tells_apart(labels, groups)
                ]
                if not fitting:
                    raise block.get("categories").unsupported(
                        "all compositions that are split must be split in the same way, such as by sex."
                    )
                candidates = fitting
        return candidates[0]


def _ageing_cv(block: Block) -> float:
    if block.kind() == "none":
        return 0.0
    block.require("k", 0, "srlib's ageing error acts at every age.")
    return block.get("cv").number(low=0)


def _tells_apart(labels: dict[str, str], groups: list[list[str]]) -> bool:
    within = [{labels[name] for name in group} for group in groups]
    distinct = set().union(*within) - {BOTH_SEXES}
    return all(len(own) == 1 for own in within) and len(distinct) == len(groups)


def _rows(table: Table, years: list[int]) -> list[Values]:
    """A table's rows in the order of `years`, which must be just the years that it has."""
    rows = table.by_year()
    for year, row in rows.items():
        if year not in years:
            raise row.error(
                f"has the year {year}, which 'years' does not list. Add it there, or remove the row."
            )
    for year in years:
        if year not in rows:
            raise table.place.error(
                f"'table {table.name}' has no row for {year}, which 'years' lists. Add one."
            )
    return [rows[year] for year in years]


def _sample_sizes(block: Block, years: list[int]) -> list[float]:
    sizes = []
    process_errors = block.get("process_errors", default="0").numbers(len(years), low=0)
    for row, extra in zip(_rows(block.table("error_values"), years), process_errors, strict=True):
        size, *others = set(row.positives())
        if others:
            block.problems.add(
                row.error("has several values in a row, which is not supported: a year has one sample size.")
            )
        sizes.append(1 / (1 / size + 1 / extra) if extra else size)
    return sizes
