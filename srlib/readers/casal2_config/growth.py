"""@age_length and @length_weight."""

from typing import Any

from srlib.assessment.spec_curves import GROWTH_KEYS, Growth
from srlib.readers.casal2_config.blocks import Block
from srlib.readers.casal2_config.estimates import Estimates
from srlib.readers.casal2_config.layout import Layout
from srlib.readers.casal2_config.values import Values

_TONNES = {"tonnes": 1.0, "kgs": 1e-3, "kilograms": 1e-3, "grams": 1e-6}
# Every fish weighs 1, so that biomass is abundance.
_WEIGHTLESS = {"weight_a": 1.0, "weight_b": 0.0}


class Growths:
    """The growth of every category, and the settings that srlib keeps once for them all."""

    def __init__(self, layout: Layout, estimates: Estimates) -> None:
        self._layout, self._estimates = layout, estimates
        self._problems = layout.configuration.problems
        self.lengths: list[dict[str, Any]] = []
        self.of_category: dict[str, str] = {}
        self.curves: dict[str, Growth] = {}
        self._blocks: list[Block] = []
        self._measured: dict[Block, int] = {}
        with self._problems.gathered(layout.categories_block):
            self._find(layout.categories_block.get("age_lengths"))
        for block in self._blocks:
            with self._problems.gathered(block):
                self.curves[block.label] = self._read(block)
        read = [block for block in self._blocks if not block.abandoned]
        self.offsets = [0.0] * len(layout.steps)
        with self._problems.gathered(*read):
            self.offsets = self._offsets([block for block in read if block not in self._measured])
            self.normal_cdf = self._normal_cdf(read)

    def require_known_in(self, step: int, values: Values) -> None:
        """Refuse to use tabled lengths in a step for which Casal2 would interpolate them."""
        for block, measured in self._measured.items():
            if measured != step:
                cure = (
                    f"the lengths of {block} were measured in another time step, and srlib does not "
                    "interpolate between steps."
                )
                self._problems.add(values.unsupported(cure))

    def require_spread(self) -> None:
        """Refuse to fit length compositions where Casal2 has no distribution of length at age."""
        for block in self._blocks:
            if (values := block.find("distribution")) and values.text.lower() == "none":
                self._problems.add(values.unsupported("length compositions need a distribution of length."))

    def _find(self, values: Values) -> None:
        categories = self._layout.categories
        labels = [values.text] * len(categories) if values.is_inline() else values.words_for(len(categories))
        for category, label in zip(categories, labels, strict=True):
            block = self._layout.configuration.named("age_length", values, label)
            self.of_category[category] = block.label
            if block not in self._blocks:
                self._blocks.append(block)

    def _read(self, block: Block) -> Growth:
        kind = block.kind()
        keys = self._spread(block) | self._weight(block, default="none" if kind == "none" else None)
        if kind == "data":
            years = self._read_table(block)
            if keys.get("cv_by") == "length" and years > 1:
                cure = "with lengths for several years, a CV that varies needs 'by_length false'."
                self._problems.add(block.get("cv_last").unsupported(cure))
            return block.build(Growth, type="table", **keys)
        for name in GROWTH_KEYS[kind]:
            if name in ("linf", "k", "y1", "y2"):
                block.get(name).positives(1)
            keys[name] = self._estimates.scalar(block, name)
        return block.build(Growth, type=kind, **keys)

    def _spread(self, block: Block) -> dict[str, Any]:
        distribution = block.choose("distribution", "normal", "lognormal", "none")
        by_length = block.get("by_length", default="true").switch()
        if distribution == "none":
            block.pass_over("cv_first", "cv_last")
            return {"cv": 0.0}
        block.get("cv_first", default="0").number(low=0)
        keys = {"distribution": distribution, "cv": self._estimates.scalar(block, "cv_first", default="0")}
        if cv_last := block.find("cv_last"):
            cv_last.number(low=0)
            keys["cv_last"] = self._estimates.scalar(block, "cv_last")
            if by_length and keys["cv_last"] != keys["cv"]:
                keys["cv_by"] = "length"
        return keys

    def _weight(self, growth: Block, default: str | None) -> dict[str, Any]:
        values, configuration = growth.get("length_weight", default=default), self._layout.configuration
        if values.text.lower() == "none" and not configuration.defines("length_weight", "none"):
            return _WEIGHTLESS
        return configuration.read("length_weight", values, _read_weight) or _WEIGHTLESS

    def _read_table(self, block: Block) -> int:
        """Add the table's lengths, and give the number of its years."""
        for name in ("internal_gaps", "external_gaps"):
            block.choose(name, "mean")
        self._measured[block] = self._layout.step(block.get("time_step_measurements_were_made"))
        # These act only on steps other than the measured one, which `require_known_in` refuses.
        block.pass_over("time_step_proportions")
        table, ages = block.table("data"), self._layout.ages
        if [word.lower() for word in table.rows[0].words()] != ["year", *map(str, ages)] or len(
            table.rows
        ) < 2:
            raise table.rows[0].error(
                f"needs the headings year {ages[0]} ... {ages[-1]}, and a row below them."
            )
        rows = table.by_year(skip=1, repeats=True)
        for year, row in rows.items():
            self.lengths += [
                {"growth": block.label, "year": year, "age": age, "length": length}
                for age, length in zip(ages, row.exactly(len(ages)).positives(), strict=True)
            ]
        return len(rows)

    def _offsets(self, blocks: list[Block]) -> list[float]:
        count = len(self._layout.steps)
        given = [block.get("time_step_proportions", default="0") for block in blocks]
        for values in given:
            if values.numbers(count, 0, 1) != given[0].numbers(count):
                cure = f"every growth curve must have the same, as in {given[0].place}."
                self._problems.add(values.unsupported(cure))
        return given[0].numbers(count) if given else [0.0] * count

    def _normal_cdf(self, blocks: list[Block]) -> str:
        options = [block.choose("compatibility_option", "casal2", "casal") for block in blocks]
        for block, option in zip(blocks, options, strict=True):
            if option != options[0]:
                values = block.get("compatibility_option", default=option)
                self._problems.add(
                    values.unsupported(f"every @age_length must have the same as {blocks[0]}.")
                )
        return "casal" if "casal" in options else "exact"


def _read_weight(block: Block) -> dict[str, float]:
    if block.kind() == "none":
        return _WEIGHTLESS
    (a,), (b,) = block.get("a").positives(1), block.get("b").positives(1)
    return {"weight_a": a * _TONNES[block.get("units").choice(_TONNES)], "weight_b": b}
