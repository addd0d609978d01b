"""What a model must offer to be run under a table of changes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol, Self, runtime_checkable

import pandas as pd

from srlib.assessment.sensitivity.runs import Run, Summary
from srlib.errors import InputError

if TYPE_CHECKING:
    from srlib.assessment.inference import Sampler


class NotApplicable(InputError):
    """A change that is well formed, but that this model's data cannot support. The grid goes on."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """One run. `values` are modes or posterior medians, and `intervals` their 95% limits.

    The stock's scale comes first in `values`, and final biomass relative to it is called `status`.
    `trajectory` has `year`, `biomass` and `status`. `detail` is whatever else the model keeps.
    """

    values: Mapping[str, float]
    converged: bool
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    trajectory: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()
    detail: Any = None


@runtime_checkable
class Changeable(Protocol):
    """A model with its data and assumptions."""

    def changed(self, **changes: Any) -> Self:
        """A copy with other assumptions. An unknown or impossible change raises `InputError`."""

    def mode_outcome(self) -> Outcome:
        """Find the posterior mode, in this process."""

    def long_run(self, sampler: "Sampler | None") -> Run:
        """Describe the MCMC run, cheaply. Its job is done elsewhere, unless it is already stored."""

    def posterior_outcome(self, summary: Summary) -> Outcome:
        """Read what the job returned, as JSON gives it back."""
