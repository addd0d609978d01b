"""The annual cycle: which processes run in which time step, ageing, and maturation."""

import math

from srlib.assessment.spec import Step, Transition
from srlib.readers.casal2_config.blocks import Block
from srlib.readers.casal2_config.layout import Layout
from srlib.readers.casal2_config.problems import AlreadyRefused
from srlib.readers.casal2_config.selectivities import Selectivities
from srlib.readers.casal2_config.values import Values

_ROLES = {
    "ageing": "ageing",
    "recruitment_beverton_holt": "recruitment",
    "mortality_instantaneous": "mortality",
    "transition_category": "maturation",
    "maturation": "maturation",
}


class Cycle:
    """The processes that the time steps list. One that no step lists never runs, and is not read."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._problems = layout, layout.configuration.problems
        self._blocks: dict[str, list[Block]] = {role: [] for role in _ROLES.values()}
        # A process that was refused may be the one that then seems to be missing.
        self._complete = True
        self._roles = [self._read_step(step.get("processes")) for step in layout.steps]
        for kind, role in _ROLES.items():
            if role != "maturation" and not self._blocks[role] and self._complete:
                missing = layout.model.get("time_steps").error(f"hold no process of type {kind}. Add one.")
                self._problems.add(missing, layout.model)
        with self._problems.gathered(*self._blocks["ageing"]):
            layout.all_listed(self.process("ageing").get("categories"))

    def processes(self, role: str) -> list[Block]:
        return self._blocks[role]

    def process(self, role: str) -> Block:
        """The one process of ageing, recruitment or mortality."""
        if not self._blocks[role]:
            raise AlreadyRefused
        return self._blocks[role][0]

    def mortality_step(self, values: Values) -> int:
        """The step that `values` names, in which fish are to be caught or counted."""
        step = self._layout.step(values)
        if self._blocks["mortality"] and "mortality" not in self._roles[step - 1]:
            cure = "fish are caught and counted only in a step with the mortality process."
            self._problems.add(values.unsupported(cure))
        return step

    def spawning_lag(self, spawning_step: int) -> int | None:
        """Years from spawning to recruitment, which depend on where ageing falls between the two.

        None if one of the three was refused.
        """
        order = [(number, role) for number, roles in enumerate(self._roles, 1) for role in roles]
        roles = [role for _, role in order]
        if "ageing" not in roles or (spawning_step, "mortality") not in order:
            return None
        recruiting, ageing = roles.index("recruitment"), roles.index("ageing")
        spawning = order.index((spawning_step, "mortality"))
        return self._layout.ages[0] + (recruiting < ageing < spawning) - (spawning < ageing < recruiting)

    def steps(self, growth_offsets: list[float]) -> list[Step]:
        shares = iter(self._mortality_shares())
        return [
            block.build(
                Step,
                processes=roles,
                mortality_share=next(shares) if "mortality" in roles else 0.0,
                growth_offset=offset,
            )
            for block, roles, offset in zip(self._layout.steps, self._roles, growth_offsets, strict=True)
        ]

    def transitions(self, selectivities: Selectivities) -> list[Transition]:
        moves: list[Transition] = []
        for block in self._blocks["maturation"]:
            with self._problems.gathered(block):
                joined = moves + self._moves(block, selectivities)
                left = [move.source for move in joined]
                if len(set(left)) < len(left) or any(move.target in left for move in joined):
                    raise block.get("from").unsupported("fish can make only one move, and by only one route.")
                moves = joined
        return moves

    def _moves(self, block: Block, selectivities: Selectivities) -> list[Transition]:
        sources, targets = self._layout.listed(block.get("from")), self._layout.listed(block.get("to"))
        if len(sources) != len(targets):
            raise block.get("to").error(f"names {len(targets)} categories, but 'from' names {len(sources)}.")
        rates = block.get("selectivities")
        labels = selectivities.labels(rates, [[source] for source in sources])
        return [
            Transition(source=source, target=target, rate=selectivities.use(rates, labels[source], share))
            for source, target, share in zip(
                sources, targets, self._moving_shares(block, len(sources)), strict=True
            )
        ]

    def _read_step(self, values: Values) -> list[str]:
        roles: list[str] = []
        for label in values.words():
            with self._problems.gathered():
                self._add_process(values, self._layout.configuration.named("process", values, label), roles)
                continue
            self._complete = False
        return roles

    def _add_process(self, values: Values, block: Block, roles: list[str]) -> None:
        block.pass_over("print_report")
        with self._problems.gathered(block):
            role = _ROLES[block.kind()]
        if block.abandoned:
            raise AlreadyRefused
        earlier = self._blocks[role]
        # Adjacent maturation processes, such as one for each sex, act as one.
        if role == "maturation" and roles[-1:] == [role] and block not in earlier:
            earlier.append(block)
            return
        if earlier and (role != "mortality" or role in roles or block not in earlier):
            rule = {
                "mortality": "one mortality process, at most once a step",
                "maturation": "moves between categories at one point in the year",
            }.get(role, f"{role} once a year")
            error = values.error(
                f"lists {block.label}, which is not supported: srlib has {rule}, and {earlier[0]} has "
                "already run."
            )
            self._problems.add(error, None if block in earlier else block)
            raise AlreadyRefused
        earlier.append(block)
        roles.append(role)

    def _mortality_shares(self) -> list[float]:
        count = sum("mortality" in roles for roles in self._roles)
        values = self.process("mortality").get(
            "time_step_proportions", "time_step_ratio", default="1" if count == 1 else None
        )
        shares = values.numbers(count, low=0)
        if values.name == "time_step_ratio" and sum(shares) > 0:
            return [share / sum(shares) for share in shares]
        if not math.isclose(sum(shares), 1, abs_tol=1e-4):
            raise values.error(f"adds to {sum(shares):g}, but must add to 1.")
        return shares

    def _moving_shares(self, block: Block, count: int) -> list[float]:
        if block.kind() == "transition_category":
            return block.get("proportions").numbers(count, 0, 1)
        years = block.get("years").distinct_integers()
        rates = block.get("rates").numbers(len(years), 0, 1)
        if not set(self._layout.years) <= set(years):
            self._problems.add(block.get("years").unsupported("fish must mature in every year of the model."))
        if len(set(rates)) > 1:
            self._problems.add(block.get("rates").unsupported("the rate must be the same in every year."))
        return rates[:1] * count
