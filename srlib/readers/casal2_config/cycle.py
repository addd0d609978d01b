"""The annual cycle: which processes run in which time step, ageing, and maturation."""

import math

from srlib.assessment.spec import Step, Transition
from srlib.readers.casal2_config.blocks import Block
from srlib.readers.casal2_config.layout import Layout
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
        self._layout = layout
        self._blocks: dict[str, list[Block]] = {role: [] for role in _ROLES.values()}
        self._roles = [self._read_step(step.get("processes")) for step in layout.steps]
        for kind, role in _ROLES.items():
            if role != "maturation" and not self._blocks[role]:
                raise layout.model.get("time_steps").error(f"hold no process of type {kind}. Add one.")
        self.recruitment, self.mortality = self._blocks["recruitment"][0], self._blocks["mortality"][0]
        layout.all_listed(self._blocks["ageing"][0].get("categories"))

    def mortality_step(self, values: Values) -> int:
        """The step that `values` names, in which fish are to be caught or counted."""
        step = self._layout.step(values)
        if "mortality" not in self._roles[step - 1]:
            raise values.unsupported("fish are caught and counted only in a step with the mortality process.")
        return step

    def spawning_lag(self, spawning_step: int) -> int:
        """Years from spawning to recruitment, which depend on where ageing falls between the two."""
        order = [(number, role) for number, roles in enumerate(self._roles, 1) for role in roles]
        roles = [role for _, role in order]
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
            sources, targets = self._layout.listed(block.get("from")), self._layout.listed(block.get("to"))
            if len(sources) != len(targets):
                raise block.get("to").error(
                    f"names {len(targets)} categories, but 'from' names {len(sources)}."
                )
            rates, count = block.get("selectivities"), len(sources)
            shares = self._moving_shares(block, count)
            for source, target, label, share in zip(
                sources, targets, rates.words_for(count), shares, strict=True
            ):
                moves.append(
                    Transition(source=source, target=target, rate=selectivities.use(rates, label, share))
                )
            left = [move.source for move in moves]
            if len(set(left)) < len(left) or any(move.target in left for move in moves):
                raise block.get("from").unsupported("fish can make only one move, and by only one route.")
        return moves

    def _read_step(self, values: Values) -> list[str]:
        roles: list[str] = []
        for label in values.words():
            block = self._layout.configuration.named("process", values, label)
            block.pass_over("print_report")
            role = _ROLES[block.kind(_ROLES)]
            earlier = self._blocks[role]
            # Adjacent maturation processes, such as one for each sex, act as one.
            if role == "maturation" and roles[-1:] == [role] and block not in earlier:
                earlier.append(block)
                continue
            if earlier and (role != "mortality" or role in roles or block not in earlier):
                rule = (
                    "one mortality process, at most once a step"
                    if role == "mortality"
                    else f"{role} once a year"
                )
                raise values.unsupported(f"srlib has {rule}, and {earlier[0]} has already run.")
            earlier.append(block)
            roles.append(role)
        return roles

    def _mortality_shares(self) -> list[float]:
        count = sum("mortality" in roles for roles in self._roles)
        values = self.mortality.get(
            "time_step_proportions", "time_step_ratio", default="1" if count == 1 else None
        )
        shares = values.numbers(count, low=0)
        if values.name == "time_step_ratio" and sum(shares) > 0:
            return [share / sum(shares) for share in shares]
        if not math.isclose(sum(shares), 1, abs_tol=1e-4):
            raise values.error(f"adds to {sum(shares):g}, but must add to 1.")
        return shares

    def _moving_shares(self, block: Block, count: int) -> list[float]:
        if block.kind(_ROLES) == "transition_category":
            return block.get("proportions").numbers(count, 0, 1)
        years = block.get("years").distinct_integers()
        rates = block.get("rates").numbers(len(years), 0, 1)
        if not set(self._layout.years) <= set(years):
            raise block.get("years").unsupported("fish must mature in every year of the model.")
        if len(set(rates)) > 1:
            raise block.get("rates").unsupported("the rate must be the same in every year.")
        return rates[:1] * count
