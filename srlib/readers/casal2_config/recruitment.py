"""The recruitment_beverton_holt process: spawning biomass, the curve and the year classes."""

import math
from typing import Any

from srlib.assessment.spec import B0, Recruitment, Snapshot, YearClasses
from srlib.readers.casal2_config.blocks import Block
from srlib.readers.casal2_config.estimates import Estimate, Target
from srlib.readers.casal2_config.reading import Reading


def read_spawning(reading: Reading) -> Snapshot:
    block = reading.configuration.named("derived_quantity", reading.cycle.recruitment.get("ssb"))
    block.kind(["biomass"])
    block.get("time_step_proportion_method", default="weighted_sum").choice(["weighted_sum"])
    return block.build(Snapshot, **reading.snapshot(block, needs_size=True))


def read_recruit_shares(reading: Reading) -> dict[str, float]:
    block = reading.cycle.recruitment
    categories = reading.layout.listed(block.get("categories"))
    shares = block.get("proportions").numbers(len(categories), 0, 1)
    if not math.isclose(sum(shares), 1, abs_tol=1e-4):
        raise block.get("proportions").error(f"adds to {sum(shares):g}, but must add to 1.")
    return dict(zip(categories, shares, strict=True))


def read_recruitment(reading: Reading, spawning: Snapshot) -> Recruitment:
    block, ages = reading.cycle.recruitment, reading.layout.ages
    block.require("age", ages[0], f"fish recruit at the model's first age, {ages[0]}.")
    if phase := block.find("b0_initialisation_phase", "b0_intialisation_phase"):
        reading.configuration.named("initialisation_phase", phase)
    if r0 := block.find("r0"):
        raise r0.unsupported("srlib scales the stock by its unfished biomass. Give b0 instead.")
    block.get("b0").positives(1)
    if reading.estimates.named_parameter(Target(block, "b0")) != B0:
        raise block.get("b0").unsupported("B0 cannot be the same as another parameter.")

    offset = block.get("ssb_offset", default=str(reading.cycle.spawning_lag(spawning.step)))
    if offset.integer(-1, ages[-1]) < 1:
        raise offset.unsupported("fish must recruit at least a year after they were spawned.")
    steepness = block.get("steepness", default="1")
    if steepness.number(high=1) <= 0.2:
        raise steepness.error("must be above 0.2.")
    return block.build(
        Recruitment, steepness=reading.estimates.scalar(block, "steepness", default="1"), lag=offset.integer()
    )


def read_year_classes(reading: Reading, lag: int) -> tuple[YearClasses, list[dict[str, Any]]]:
    """The form and prior of the year classes, and a row for each year of recruitment."""
    block, years = reading.cycle.recruitment, reading.layout.years
    block.require("prior_standardised_ycs", False, "srlib puts the prior on the values before standardising.")
    given = block.get("recruitment_multipliers", "ycs_values")
    given.positives()
    # Until 2022 Casal2 dated year classes by spawning, and its default for standardising varied.
    shift = lag if given.name == "ycs_values" else 0
    first, last = years[0] - shift, years[-1] - shift
    if shift and block.get("ycs_years").integers() != list(range(first, last + 1)):
        raise block.get("ycs_years").error(
            f"must be {first}:{last}, the model's years less the lag of {lag}."
        )
    listed = block.get("standardise_ycs_years") if shift else block.find("standardise_years")
    standardised = listed.distinct_integers(first, last) if listed else []

    rows, estimates = [], []
    starts = reading.estimates.starts(block, given.name)
    for year, (target, start) in zip(years, starts.items(), strict=True):
        estimate = reading.estimates.claim(target)
        if estimate and (same := estimate.block.find("same")):
            raise same.unsupported("year classes cannot be tied to other values.")
        if free := bool(estimate and estimate.prior):
            estimates.append(estimate)
        rows.append(
            {"year": year, "strength": start, "estimated": free, "standardised": year - shift in standardised}
        )

    penalties = reading.estimates.claim_extra_priors(block, given.name)
    keys = _shared_prior([estimate for estimate in estimates if estimate])
    keys["form"] = "standardised" if standardised else "unstandardised"
    keys["mean_penalty"] = sum(
        (_mean_penalty(prior, len(own) == len(years)) for prior, own in penalties.items()), 0.0
    )
    return block.build(YearClasses, **keys), rows


def _shared_prior(estimates: list[Estimate]) -> dict[str, Any]:
    if not estimates or not (prior := estimates[0].prior):
        return {}
    for estimate in estimates:
        estimate.block.kind(["lognormal", "normal_log", "uniform"])
        if estimate.prior != prior:
            raise estimate.block.get("parameter").unsupported(
                f"all estimated year classes need the same prior and bounds, and {estimate.target.key} "
                f"differs from {estimates[0].target.key}."
            )
    if prior["bounds"][0] <= 0:
        raise estimates[0].block.get("lower_bound").unsupported("year classes must be bounded above zero.")
    if prior["prior"] == "uniform":
        return dict(prior)
    return {
        "bounds": prior["bounds"],
        "mean": prior["mean"],
        "sigma_r": math.sqrt(math.log1p(prior["cv"] * prior["cv"])),
    }


def _mean_penalty(block: Block, every_year: bool) -> float:
    block.kind(["vector_average"])
    block.get("method", default="k").choice(["k"])
    block.get("k")
    block.require("k", 1, "srlib pulls the mean year class towards 1.")
    if not every_year:
        raise block.get("parameter").unsupported(
            "srlib averages over every year. Remove the years in braces."
        )
    return block.get("multiplier", default="1").number(low=0)
