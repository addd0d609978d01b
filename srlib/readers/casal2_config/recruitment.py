"""The recruitment_beverton_holt process: spawning biomass, the curve and the year classes."""

import math
from typing import Any

from srlib.assessment.spec import B0, Recruitment, Snapshot, YearClasses
from srlib.readers.casal2_config.blocks import Block
from srlib.readers.casal2_config.estimates import Estimate, Target
from srlib.readers.casal2_config.reading import Reading


def read_spawning(reading: Reading) -> Snapshot | None:
    def snapshot(block: Block) -> Snapshot:
        block.kind()
        block.choose("time_step_proportion_method", "weighted_sum")
        return block.build(Snapshot, **reading.snapshot(block, needs_size=True))

    return reading.configuration.read(
        "derived_quantity", reading.cycle.process("recruitment").get("ssb"), snapshot
    )


def read_recruit_shares(reading: Reading) -> dict[str, float]:
    block = reading.cycle.process("recruitment")
    categories = reading.layout.listed(block.get("categories"))
    shares = block.get("proportions").numbers(len(categories), 0, 1)
    if not math.isclose(sum(shares), 1, abs_tol=1e-4):
        raise block.get("proportions").error(f"adds to {sum(shares):g}, but must add to 1.")
    return dict(zip(categories, shares, strict=True))


def read_lag(reading: Reading, spawning: Snapshot | None) -> int:
    block, ages = reading.cycle.process("recruitment"), reading.layout.ages
    lag = reading.cycle.spawning_lag(spawning.step) if spawning else None
    if lag is None:
        # The model is refused already. Any lag that suits the year classes lets them be checked.
        dated = block.find("ycs_years")
        lag = max(1, reading.layout.years[0] - dated.integers()[0] if dated else 1)
    offset = block.get("ssb_offset", default=str(lag))
    if offset.integer(-1, ages[-1]) < 1:
        reading.problems.add(offset.unsupported("fish must recruit at least a year after they were spawned."))
    return offset.integer(-1)


def read_recruitment(reading: Reading, lag: int) -> Recruitment:
    block, ages = reading.cycle.process("recruitment"), reading.layout.ages
    block.require("age", ages[0], f"fish recruit at the model's first age, {ages[0]}.")
    if phase := block.find("b0_initialisation_phase", "b0_intialisation_phase"):
        with reading.problems.gathered():
            reading.configuration.named("initialisation_phase", phase)
    if r0 := block.find("r0"):
        reading.problems.add(
            r0.unsupported("srlib scales the stock by its unfished biomass. Give b0 instead.")
        )
    else:
        block.get("b0").positives(1)
    if block.find("b0") and reading.estimates.named_parameter(Target(block, "b0")) != B0:
        reading.problems.add(block.get("b0").unsupported("B0 cannot be the same as another parameter."))
    steepness = block.get("steepness", default="1")
    if steepness.number(high=1) <= 0.2:
        raise steepness.error("must be above 0.2.")
    return block.build(
        Recruitment, steepness=reading.estimates.scalar(block, "steepness", default="1"), lag=max(lag, 1)
    )


def read_year_classes(reading: Reading, lag: int) -> tuple[YearClasses, list[dict[str, Any]]]:
    """The form and prior of the year classes, and a row for each year of recruitment."""
    block, years = reading.cycle.process("recruitment"), reading.layout.years
    block.require("prior_standardised_ycs", False, "srlib puts the prior on the values before standardising.")
    given = block.get("recruitment_multipliers", "ycs_values")
    given.positives()
    # Until 2022 Casal2 dated year classes by spawning.
    by_spawning = given.name == "ycs_values"
    dates = range(years[0] - lag, years[-1] + 1 - lag) if by_spawning else years
    if by_spawning and block.get("ycs_years").integers() != list(dates):
        raise block.get("ycs_years").error(
            f"must be {dates[0]}:{dates[-1]}, the model's years less the lag of {lag}."
        )
    subcommand = "standardise_ycs_years" if by_spawning else "standardise_years"
    standardised = _standardised(block, subcommand, dates)

    rows, estimates = [], []
    starts = reading.estimates.starts(block, given.name)
    for year, date, (target, start) in zip(years, dates, starts.items(), strict=True):
        estimate = reading.estimates.claim(target)
        if estimate and (same := estimate.block.find("same")):
            reading.problems.add(same.unsupported("year classes cannot be tied to other values."))
        if free := bool(estimate and estimate.prior):
            estimates.append(estimate)
        rows.append(
            {"year": year, "strength": start, "estimated": free, "standardised": date in standardised}
        )

    keys = _shared_prior([estimate for estimate in estimates if estimate and not estimate.block.abandoned])
    keys |= {"form": "standardised" if standardised else "unstandardised", "mean_penalty": 0.0}
    for prior, targets in reading.estimates.claim_extra_priors(block, given.name).items():
        with reading.problems.gathered(prior):
            keys["mean_penalty"] += _mean_penalty(prior, every_year=len(targets) == len(years))

    if not block.find(subcommand) and (estimates or not math.isclose(sum(starts.values()), len(years))):
        reading.configuration.disputed_default(
            block,
            subcommand,
            "standardises the year classes over all years, as recent versions do; others do not standardise",
            f"{dates[0]}:{dates[-1]}",
            f", or '{subcommand} none' (which only srlib reads) for no standardising",
        )
    if by_spawning and standardised and "sigma_r" in keys and not block.find("prior_standardised_ycs"):
        reading.configuration.disputed_default(
            block,
            "prior_standardised_ycs",
            "puts the prior on the values before standardising, as recent versions do; early ones do not",
            "false",
        )
    return block.build(YearClasses, **keys), rows


def _standardised(block: Block, subcommand: str, dates: range) -> list[int]:
    listed = block.find(subcommand)
    if listed is None:
        return list(dates)
    return [] if listed.text.lower() == "none" else listed.distinct_integers(dates[0], dates[-1])


def _shared_prior(estimates: list[Estimate]) -> dict[str, Any]:
    if not estimates or not (prior := estimates[0].prior):
        return {}
    first = estimates[0]
    problems = first.block.problems
    for block in dict.fromkeys(estimate.block for estimate in estimates):
        block.choose("type", "lognormal", "normal_log", "uniform")
    if odd := next((estimate for estimate in estimates if estimate.prior != prior), None):
        cure = (
            f"all estimated year classes need the same prior and bounds, and {odd.target.key} differs from "
            f"{first.target.key}."
        )
        problems.add(odd.block.get("parameter").unsupported(cure))
    if prior["bounds"][0] <= 0:
        problems.add(first.block.get("lower_bound").unsupported("year classes must be bounded above zero."))
        return {}
    if prior["prior"] != "lognormal":
        return {"prior": "uniform", "bounds": prior["bounds"]}
    return {
        "bounds": prior["bounds"],
        "mean": prior["mean"],
        "sigma_r": math.sqrt(math.log1p(prior["cv"] * prior["cv"])),
    }


def _mean_penalty(block: Block, every_year: bool) -> float:
    block.get("type").choice(["vector_average"])
    block.choose("method", "k")
    block.get("k")
    block.require("k", 1, "srlib pulls the mean year class towards 1.")
    if not every_year:
        cure = "srlib averages over every year. Remove the years in braces."
        block.problems.add(block.get("parameter").unsupported(cure))
    return block.get("multiplier", default="1").number(low=0)
