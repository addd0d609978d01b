"""The pelagic assessment: change it, find its mode, or sample its posterior."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from srlib.assessment.inference import Sampler, sample
from srlib.assessment.pelagic import checks
from srlib.assessment.pelagic.assumptions import Assumptions
from srlib.assessment.pelagic.model import FILES, Model
from srlib.assessment.pelagic.objective import PROBLEM
from srlib.assessment.pelagic.results import PERCENTILES, SUMMARY, PelagicFit, PelagicPosterior
from srlib.assessment.pelagic.search import search
from srlib.assessment.sensitivity.protocol import NotApplicable, Outcome
from srlib.assessment.sensitivity.runs import Run
from srlib.errors import InputError
from srlib.schema import validate

SAMPLER = Sampler(warmup=300, draws=500, max_draws=3000)
# An assumption that means nothing without one stream of data.
_NEEDS = {"k_egg": "egg", "ageing": "one_year_olds", "lambda2_recruit": "recruit"}
_PROBES = 3


@dataclass(frozen=True, eq=False, repr=False)
class PelagicAssessment(Model):
    """Checked observations and assumptions, ready to fit. `unit` is that of biomass and catch."""

    title: str = "Pelagic stock"
    unit: str = checks.USUAL_UNIT

    def __post_init__(self) -> None:
        for fault in checks.faults(self, self.unit):
            raise InputError(f"{self.title}: {fault}")

    def __repr__(self) -> str:
        return f"<{self.title}, {self.years[0]} to {self.years[-1]}: {', '.join(self.streams)}>"

    def changed(self, **changes: Any) -> Self:
        """The same observations under other assumptions."""
        old = self.assumptions
        if isinstance(changes.get("priors"), Mapping):
            changes["priors"] = dict(old.priors) | dict(changes["priors"])
        new = validate(Assumptions, old.model_dump() | changes, self.title)
        changes_meaning = (new.curve == "ricker") != (old.curve == "ricker")
        if changes_meaning and new.a_median != "flat" and "a_median" not in changes:
            raise InputError(
                f"{self.title}: a_median: Ricker's a is a slope and the other curves' is a level, so one "
                "prior cannot serve both. Give a median, or 'flat'."
            )
        other = replace(self, assumptions=new)
        for name, stream in _NEEDS.items():
            if getattr(new, name) != getattr(old, name) and not other.has(stream):
                method = f" with ageing {new.ageing}" if name == "ageing" else ""
                raise NotApplicable(f"it needs {FILES[stream]}{method}")
        return other

    def mode(self) -> PelagicFit:
        """The best of the posterior modes found from several starts."""
        return PelagicFit(self, search(self))

    def sample(
        self, sampler: Sampler | None = None, progress: Callable[[str], None] | None = None
    ) -> PelagicPosterior:
        """NUTS from the mode, judged on K, sigma and every year's biomass."""
        fit = self.mode()
        posterior = sample(
            PROBLEM,
            self.space,
            self.arrays,
            fit.mode.x,
            monitor=("K", "sigma", "biomass"),
            sampler=sampler or SAMPLER,
            progress=progress,
        )
        return PelagicPosterior(fit, posterior)

    # What `srlib.sensitivity` asks of a model, besides `changed`.

    def mode_outcome(self) -> Outcome:
        fit = self.mode()
        return Outcome(
            {name: fit.values[name] for name in SUMMARY},
            fit.mode.converged,
            trajectory=fit.trajectory,
            notes=tuple(fit.cautions),
            detail=fit,
        )

    def long_run(self, sampler: Sampler | None) -> Run:
        space, rng, sampler = self.space, np.random.default_rng(0), sampler or SAMPLER
        probes = []
        for _ in range(_PROBES):
            x = space.start.copy()
            x[space.free] *= rng.uniform(0.8, 1.2, space.free.sum())
            probes += [PROBLEM.value_and_gradient(x, self.arrays)[0], PROBLEM.derived(x, self.arrays)["K"]]
        # A bound is part of the prior, and no probe meets it.
        probes += [*space.lower[space.free], *space.upper[space.free]]
        settings = asdict(sampler) | {"mean_years": [self.mean_years[0], self.mean_years[-1]]}
        return Run(settings, probes, partial(_summarise, self, sampler))

    def posterior_outcome(self, summary: Mapping[str, Any]) -> Outcome:
        found = {name: np.array(three, dtype=float) for name, three in summary["percentiles"].items()}
        return Outcome(
            {name: median for name, (_, median, _) in found.items()},
            not summary["failures"],
            intervals={name: (lower, upper) for name, (lower, _, upper) in found.items()},
            diagnostics={name: summary[name] for name in ("r_hat", "effective_draws", "divergent")},
            notes=tuple(summary["failures"]),
        )


def _summarise(assessment: PelagicAssessment, sampler: Sampler) -> dict[str, Any]:
    result = assessment.sample(sampler)
    convergence = result.posterior.convergence
    return {
        "percentiles": {name: row.to_numpy() for name, row in result.estimates[[*PERCENTILES]].iterrows()},
        "draws": result.posterior.diverged.size,
        "r_hat": max(convergence.r_hat.values()),
        "effective_draws": min(convergence.effective_draws.values()),
        "divergent": convergence.divergent,
        "failures": convergence.failures,
    }
