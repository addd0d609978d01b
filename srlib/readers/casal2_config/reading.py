"""The parts of a configuration on which the readers of processes and observations all draw."""

from typing import Any

from srlib.readers.casal2_config.blocks import Block, Configuration
from srlib.readers.casal2_config.cycle import Cycle
from srlib.readers.casal2_config.estimates import Estimates
from srlib.readers.casal2_config.growth import Growths
from srlib.readers.casal2_config.layout import Layout
from srlib.readers.casal2_config.selectivities import Selectivities


class Reading:
    def __init__(self, configuration: Configuration) -> None:
        self.configuration, self.problems = configuration, configuration.problems
        self.layout = Layout(self.configuration)
        self.cycle = Cycle(self.layout)
        self.estimates = Estimates(self.layout)
        self.selectivities = Selectivities(self.layout, self.estimates)
        self.growths = Growths(self.layout, self.estimates)

    def snapshot(self, block: Block, needs_size: bool) -> dict[str, Any]:
        """When and what a survey or a derived quantity counts: the keys of a `Snapshot`."""
        step = self.cycle.mortality_step(block.get("time_step"))
        if needs_size:
            self.growths.require_known_in(step, block.get("time_step"))
        groups, labels = self.layout.groups(block.get("categories")), block.get("selectivities")
        return {
            "step": step,
            "fraction": block.get("time_step_proportion", default="0.5").number(0, 1),
            "selectivity": self.selectivities.of(labels, groups),
        }
