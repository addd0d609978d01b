"""@age_length and @length_weight."""

from typing import Any

from srlib.assessment.spec import Growth
from srlib.readers.casal2_config.blocks import Block
from srlib.readers.casal2_config.estimates import Estimates
from srlib.readers.casal2_config.layout import Layout
from srlib.readers.casal2_config.values import Values

_TONNES = {"tonnes": 1.0, "kgs": 1e-3, "grams": 1e-6}


class Growths:
    """The growth of every category, and the settings that srlib keeps once for them all."""

    def __init__(self, layout: Layout, estimates: Estimates) -> None:
        self._layout, self._estimates = layout, estimates
        self.lengths: list[dict[str, Any]] = []
        self._measured: dict[Block, int] = {}

        values = layout.categories_block.get("age_lengths")
        labels = values.words_for(len(layout.categories))
        blocks = [layout.configuration.named("age_length", values, label) for label in labels]
        self.of_category = {name: b.label for name, b in zip(layout.categories, blocks, strict=True)}
        self.curves = {block.label: self._read(block) for block in dict.fromkeys(blocks)}
        self.offsets = self._offsets([block for block in blocks if block not in self._measured])
        self.normal_cdf = self._normal_cdf(blocks)

    def require_known_in(self, step: int, values: Values) -> None:
        """Refuse to use tabled lengths in a step for which Casal2 would interpolate them."""
        for block, measured in self._measured.items():
            if measured != step:
                raise values.unsupported(
                    f"the lengths of {block} were measured in another time step, and srlib does not "
                    "interpolate between steps."
                )

    def _read(self, block: Block) -> Growth:
        kind = block.kind(["von_bertalanffy", "data"])
        block.get("distribution", default="normal").choice(["normal"])
        block.get("cv_first", default="0").number(low=0)
        keys: dict[str, Any] = {"cv": self._estimates.scalar(block, "cv_first", default="0")}
        by_length = block.get("by_length", default="true").switch()
        if cv_last := block.find("cv_last"):
            cv_last.number(low=0)
            keys["cv_last"] = self._estimates.scalar(block, "cv_last")
            if by_length and keys["cv_last"] != keys["cv"]:
                raise cv_last.unsupported("srlib's CV is linear in age, which needs 'by_length false'.")
        if kind == "data":
            self._read_table(block)
            keys["type"] = "table"
        else:
            for name in ("linf", "k"):
                block.get(name).positives(1)
            keys |= {"type": kind} | {
                name: self._estimates.scalar(block, name) for name in ("linf", "k", "t0")
            }

        weight = self._layout.configuration.named("length_weight", block.get("length_weight"))
        weight.kind(["basic"])
        (a,), (b,) = weight.get("a").positives(1), weight.get("b").positives(1)
        return block.build(
            Growth, weight_a=a * _TONNES[weight.get("units").choice(_TONNES)], weight_b=b, **keys
        )

    def _read_table(self, block: Block) -> None:
        for name in ("internal_gaps", "external_gaps"):
            block.get(name, default="mean").choice(["mean"])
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
        for year, row in table.by_year(skip=1, repeats=True).items():
            self.lengths += [
                {"growth": block.label, "year": year, "age": age, "length": length}
                for age, length in zip(ages, row.exactly(len(ages)).positives(), strict=True)
            ]

    def _offsets(self, blocks: list[Block]) -> list[float]:
        count = len(self._layout.steps)
        given = [block.get("time_step_proportions", default="0") for block in blocks]
        for values in given:
            if values.numbers(count, 0, 1) != given[0].numbers(count):
                raise values.unsupported(f"every growth curve must have the same, as in {given[0].place}.")
        return given[0].numbers(count) if given else [0.0] * count

    @staticmethod
    def _normal_cdf(blocks: list[Block]) -> str:
        given = [block.get("compatibility_option", default="casal2") for block in blocks]
        for values in given:
            if values.choice(["casal", "casal2"]) != given[0].word().lower():
                raise values.unsupported(f"every @age_length must have the same, as in {given[0].place}.")
        return "casal" if given[0].word().lower() == "casal" else "exact"
