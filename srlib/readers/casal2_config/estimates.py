"""Which values are estimated: @estimate, @parameter_transformation and @additional_prior.

Each reader asks here for the values that srlib can estimate, and gets a number or a parameter's name.
An @estimate that nobody asks about is refused.
"""

import re
from dataclasses import dataclass
from typing import Any

from srlib.assessment.spec import B0, Parameter
from srlib.readers.casal2_config.blocks import Block
from srlib.readers.casal2_config.layout import Layout
from srlib.readers.casal2_config.priors import read_priors
from srlib.readers.casal2_config.values import Values

YEAR_CLASSES = ("recruitment_multipliers", "ycs_values")
_HALVES = ("average_parameter", "difference_parameter")
_ADDRESS = re.compile(r"(\w+)\[([^\]]+)\]\.(\w+)(?:[{(](.+)[})])?")

Quantity = float | str | dict[str, float]


@dataclass(frozen=True)
class Target:
    """One value of a subcommand. `key` is its category, year or position, or empty for a lone value."""

    block: Block
    subcommand: str
    key: str = ""

    @property
    def name(self) -> str:
        if self.subcommand == "b0":
            return B0
        return f"{self.block.label}.{self.subcommand}" + (f"{{{self.key}}}" if self.key else "")


@dataclass(frozen=True)
class Estimate:
    """One estimated value. `prior` is None where equal bounds hold it still."""

    block: Block
    target: Target
    start: float
    prior: dict[str, Any] | None


class Estimates:
    def __init__(self, layout: Layout) -> None:
        self.parameters: dict[str, Parameter] = {}
        self._layout, self._configuration = layout, layout.configuration
        self._estimates: dict[Target, Estimate] = {}
        self._transformed: dict[Target, tuple[Block, float]] = {}
        self._unclaimed: dict[Target, Values] = {}
        self._extra_priors: dict[Block, list[Target]] = {}
        self._problems = self._configuration.problems
        readers = {
            "parameter_transformation": self._add_transformation,
            "estimate": self._add_estimate,
            "additional_prior": self._add_extra_prior,
        }
        for command, add in readers.items():
            for block in self._configuration.every(command):
                with self._problems.gathered(block):
                    add(block)

    def scalar(self, block: Block, subcommand: str, default: str | None = None) -> Quantity:
        return self._quantity(Target(block, subcommand), block.get(subcommand, default=default).number())

    def vector(self, block: Block, subcommand: str) -> dict[str, Quantity]:
        return {t.key: self._quantity(t, start) for t, start in self.starts(block, subcommand).items()}

    def claim(self, target: Target) -> Estimate | None:
        """The estimate of a value, if it has one, which the caller undertakes to honour."""
        if target in self._estimates:
            self._unclaimed.pop(target, None)
        return self._estimates.get(target)

    def claim_extra_priors(self, block: Block, subcommand: str) -> dict[Block, list[Target]]:
        """The @additional_prior blocks on a subcommand, which the caller undertakes to honour."""
        own = [
            p for p, (t, *_) in self._extra_priors.items() if (t.block, t.subcommand) == (block, subcommand)
        ]
        return {prior: self._extra_priors.pop(prior) for prior in own}

    def refuse_unclaimed(self) -> None:
        has_say = self._configuration.has_say
        for target, values in self._unclaimed.items():
            if has_say(target.block):
                cure = (
                    f"srlib cannot estimate or transform '{target.subcommand}' of {target.block} in this "
                    "way, or the model does not use it. Remove the block to hold the value fixed."
                )
                self._problems.add(values.unsupported(cure))
        for block, targets in self._extra_priors.items():
            if has_say(targets[0].block):
                cure = "srlib reads an @additional_prior only on the year classes or on a nuisance q in use."
                self._problems.add(block.get("parameter").unsupported(cure))
        self._problems.abandoned.update(self._extra_priors)

    def starts(self, block: Block, subcommand: str) -> dict[Target, float]:
        """The values that the configuration gives a subcommand."""
        if block.command == "parameter_transformation" and subcommand in _HALVES:
            first, second = (self._start(target) for target in self._targets(block.get("parameters")))
            half = (first + second) / 2 if subcommand == _HALVES[0] else first - second
            # Rounding error must not put a start that is on its bound beyond it.
            return {Target(block, subcommand): float(f"{half:.13g}")}
        numbers = block.get(subcommand).numbers(len(keys := self._keys(block, subcommand)))
        return {Target(block, subcommand, key): number for key, number in zip(keys, numbers, strict=True)}

    def _start(self, target: Target) -> float:
        return self.starts(target.block, target.subcommand)[target]

    def _keys(self, block: Block, subcommand: str) -> list[str]:
        if subcommand == "m":
            return self._layout.listed(block.get("categories"))
        if subcommand == "v":
            return [str(position + 1) for position in range(len(block.get("v").words()))]
        if subcommand == "recruitment_multipliers":
            return list(map(str, self._layout.years))
        if subcommand == "ycs_values":
            return list(map(str, block.get("ycs_years").distinct_integers()))
        return [""]

    def _targets(self, values: Values) -> list[Target]:
        targets = []
        # Spaces inside braces separate indices, not addresses.
        text = re.sub(r"\{[^}]*\}", lambda found: ",".join(found[0][1:-1].split()).join("{}"), values.text)
        for word in text.split() or values.words():
            if not (address := _ADDRESS.fullmatch(word)):
                raise values.error(f"has '{word}', where a name such as process[Recruitment].b0 is needed.")
            command, label, subcommand, index = address.groups()
            block, subcommand = (
                self._configuration.look_up(command.lower(), values, label),
                subcommand.lower(),
            )
            keys = {key.lower(): key for key in self._keys(block, subcommand)}
            if keys == {"": ""} and index:
                raise values.unsupported(f"srlib cannot refer to single elements of '{subcommand}'.")
            for key in Values(values.place, values.name, index.replace(",", " ")).words() if index else keys:
                if key.lower() not in keys:
                    raise values.error(f"names the element {{{key}}}, which '{subcommand}' does not have.")
                targets.append(Target(block, subcommand, keys[key.lower()]))
        return targets

    def _reserve(self, target: Target, values: Values) -> None:
        if earlier := self._unclaimed.get(target):
            raise values.error(f"names {target.name}, which {earlier.place} already controls. Remove one.")
        self._unclaimed[target] = values

    def _add_extra_prior(self, block: Block) -> None:
        block.kind()
        self._extra_priors[block] = self._targets(block.get("parameter"))

    def _add_transformation(self, block: Block) -> None:
        block.kind()
        block.require(
            "prior_applies_to_restored_parameters", False, "put the priors on average and difference."
        )
        values = block.get("parameters")
        targets = self._targets(values)
        if len(targets) != 2 or any(target.block.command == block.command for target in targets):
            raise values.error("must name two values of the model.")
        for target, weight in zip(targets, (0.5, -0.5), strict=True):
            self._reserve(target, values)
            self._transformed[target] = (block, weight)

    def _add_estimate(self, block: Block) -> None:
        block.pass_over("estimation_phase")
        for spelling in ("mcmc", "mcmc_fixed"):
            block.require(spelling, False, "srlib samples every parameter that it estimates.")
        # With a prior that srlib lacks, what is estimated is still checked.
        with self._problems.gathered(block):
            block.kind()
        values, same = block.get("parameter"), block.find("same")
        targets = self._targets(values)
        count = len(targets)
        followers = self._targets(same) if same else []
        if same and count > 1 and len(followers) != count:
            raise same.error(f"names {len(followers)} values, but 'parameter' names {count}.")
        lower, upper = block.get("lower_bound").numbers(count), block.get("upper_bound").numbers(count)
        priors = [{"prior": "uniform"}] * count if block.abandoned else read_priors(block, count)
        for position, (target, prior) in enumerate(zip(targets, priors, strict=True)):
            if target.subcommand not in (*target.block.subcommands, *_HALVES):
                raise values.error(f"names '{target.subcommand}', to which {target.block} gives no value.")
            start, bounds = self._start(target), (lower[position], upper[position])
            if not bounds[0] <= start <= bounds[1]:
                raise block.error(
                    f"bounds {target.name} by {bounds[0]:g} and {bounds[1]:g}, but it starts at {start:g}. "
                    "Change the bounds or the starting value."
                )
            estimate = Estimate(
                block, target, start, {**prior, "bounds": bounds} if bounds[0] < bounds[1] else None
            )
            self._reserve(target, values)
            self._estimates[target] = estimate
            for follower in followers[position::count]:
                self._reserve(follower, same or values)
                self._estimates[follower] = estimate

    def _quantity(self, target: Target, given: float) -> Quantity:
        if target in self._transformed:
            self._unclaimed.pop(target, None)
            block, weight = self._transformed[target]
            average, difference = (self.named_parameter(Target(block, half)) for half in _HALVES)
            return {average: 1.0, difference: weight}
        if (estimate := self.claim(target)) is None:
            return given
        return self.named_parameter(target) if estimate.prior else estimate.start

    def named_parameter(self, target: Target) -> str:
        """Declare a value as a parameter, a fixed one unless it is estimated, and give its name."""
        estimate = self.claim(target)
        if estimate and estimate.target.subcommand in YEAR_CLASSES:
            raise estimate.block.get("same").unsupported("year classes cannot be tied to other values.")
        if estimate and estimate.prior:
            name = estimate.target.name
            self.parameters[name] = estimate.block.build(Parameter, start=estimate.start, **estimate.prior)
            return name
        start = estimate.start if estimate else self._start(target)
        margin = abs(start) / 2 or 1.0
        bounds = (start - margin, start + margin)
        self.parameters[target.name] = target.block.build(Parameter, start=start, bounds=bounds, fixed=True)
        return target.name
