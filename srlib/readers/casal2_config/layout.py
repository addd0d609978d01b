"""What every other block refers to: the years, ages, time steps and categories."""

import itertools
import math
import re

from srlib.assessment.spec_checks import MOST
from srlib.readers.casal2_config.blocks import Configuration
from srlib.readers.casal2_config.values import Values

# Past srlib's own limit a model is still checked, so that its refusal is complete, but not past this.
_MOST_CHECKED = 200


class Layout:
    """The content of @model and @categories. Time steps are numbered from 1."""

    def __init__(self, configuration: Configuration) -> None:
        self.configuration, self._problems = configuration, configuration.problems
        self.model = model = configuration.only("model")
        model.kind(default="age")
        model.choose("base_weight_units", "tonnes")
        model.pass_over("threads", "length_bins", "length_plus", "length_plus_group", "projection_final_year")
        self.years = self._span("start_year", "final_year", MOST["years"])
        self.ages = self._span("min_age", "max_age", MOST["ages"])
        if not model.find("age_plus"):
            choice = "makes the last age a plus group, as recent versions do; older ones do not"
            configuration.disputed_default(model, "age_plus", choice, "true")
        model.require("age_plus", True, "the last age is always a plus group.")
        with self._problems.gathered():
            self._check_initialisation()

        steps = model.get("time_steps")
        self.steps = [configuration.named("time_step", steps, label) for label in steps.words()]
        if len(set(self.steps)) < len(self.steps):
            raise steps.error("lists a time step twice. Remove one.")

        self.categories_block = configuration.only("categories")
        self.segments = self.categories_block.get("format").word().lower().split(".")
        self.categories = self._category_names(self.categories_block.get("names"))

    def step(self, values: Values) -> int:
        block = self.configuration.named("time_step", values)
        if block not in self.steps:
            raise values.error(f"names '{block.label}', which is not among the time_steps of @model.")
        return self.steps.index(block) + 1

    def model_years(self, values: Values) -> list[int]:
        return values.distinct_integers(self.years[0], self.years[-1])

    def groups(self, values: Values) -> list[list[str]]:
        """The categories named, with those joined by + as one group."""
        groups = []
        for word in Values(values.place, values.name, re.sub(r"\s+\+\s*", "+", values.text)).words():
            members = [name for part in word.split("+") if part for name in self._matching(part, values)]
            groups += [members] if "+" in word else [[name] for name in members]
        named = [name for group in groups for name in group]
        if not all(groups) or len(set(named)) < len(named):
            raise values.error("must name each of its categories once.")
        return groups

    def listed(self, values: Values) -> list[str]:
        return [name for group in self.groups(values) for name in group]

    def all_listed(self, values: Values) -> list[str]:
        """Every category, in the order given."""
        names = self.listed(values)
        if missing := [name for name in self.categories if name not in names]:
            cure = f"this process must act on every category. Add {', '.join(missing)}."
            self._problems.add(values.unsupported(cure))
        return names

    def _matching(self, word: str, values: Values) -> list[str]:
        segment, _, pattern = word.lower().rpartition("=")
        if pattern == "*":
            wanted = ["*"] * len(self.segments)
        elif segment in self.segments:
            wanted = [pattern if each == segment else "*" for each in self.segments]
        else:
            wanted = pattern.split(".") if segment in ("", "format") else []
        found = []
        if len(wanted) == len(self.segments):
            options = [part.split(",") for part in wanted]

            def ranks(name: str) -> list[int]:
                parts = zip(name.lower().split("."), options, strict=True)
                return [0 if "*" in own else own.index(part) if part in own else -1 for part, own in parts]

            found = sorted((name for name in self.categories if -1 not in ranks(name)), key=ranks)
            for position, own in enumerate(options):
                if set(own) - {"*"} - {name.lower().split(".")[position] for name in found}:
                    found = []
        if not found:
            raise values.error(f"names '{word}', but the categories are {', '.join(self.categories)}.")
        return found

    def _span(self, first_name: str, last_name: str, most: int) -> range:
        first = self.model.get(first_name).integer()
        return range(first, self.model.get(last_name).integer(first + 1, first + most - 1) + 1)

    def _check_initialisation(self) -> None:
        phases = self.model.get("initialisation_phases")
        if len(phases.words()) > 1:
            cure = "srlib starts from the unfished equilibrium, in one derived phase."
            self._problems.add(phases.unsupported(cure))
        for label in phases.words():
            phase = self.configuration.named("initialisation_phase", phases, label)
            with self._problems.gathered(phase):
                phase.kind(default="iterative")
                for spelling in ("casal_initialisation_switch", "casal_intialisation_switch"):
                    phase.require(spelling, False, "srlib starts from the exact equilibrium.")

    def _category_names(self, values: Values) -> list[str]:
        names: list[str] = []
        too_many = values.error(f"gives more than the limit of {MOST['categories']} categories.")
        for word in values.words():
            parts = word.replace(",", " ").split(".")
            options = [Values(values.place, values.name, part).words() for part in parts]
            if len(options) != len(self.segments):
                raise values.error(f"has '{word}', which does not fit the format {'.'.join(self.segments)}.")
            if len(names) + math.prod(map(len, options)) > _MOST_CHECKED:
                raise too_many
            names += map(".".join, itertools.product(*options))
        if len(names) > MOST["categories"]:
            self._problems.add(too_many)
        if len({name.lower() for name in names}) < len(names):
            raise values.error("lists a category twice. Remove one.")
        return names
