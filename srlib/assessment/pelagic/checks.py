"""Refuse observations and assumptions that do not fit together, and say what a run leaves out."""

from collections.abc import Iterator

from srlib.assessment.pelagic.curves import biomass_per_recruit
from srlib.assessment.pelagic.model import FILES, Model
from srlib.words import suggest, year_spans

FEWEST_SURVEYS = 8
MOST_YEARS = 100
USUAL_UNIT = "thousand tonnes"
# More than all the fish in the sea, in thousand tonnes: such a survey is in tonnes.
_MOST_BIOMASS = 100_000
_MOST_CATCH_OVER_BIOMASS = 20
# A slip in units is a factor of a thousand, and no survey's bias comes near this.
_WIDEST_RECRUIT_BIAS = 100


def faults(model: Model, unit: str) -> Iterator[str]:
    """Each reason why the run cannot be fitted. The later checks assume that the earlier ones passed."""
    yield from _years(model)
    yield from _units(model, unit)
    yield from _ages(model)
    given, spawning_years = model.assumptions, set(model.years[:-1])
    if model.observed("november")["cv"].isna().any():
        yield f"{FILES['november']} has surveys with no cv. Fill them in, or give assumed_cv."
    if model.bias_is_held and not given.k_november_held:
        yield (
            f"with no {FILES['egg']} nothing fixes the scale, so k_november cannot be estimated. "
            "Give it a value, or give k_november_held."
        )
    early = spawning_years & set(given.early_years)
    if given.early_level and (not early or len(spawning_years - early) < FEWEST_SURVEYS // 2):
        yield (
            f"with early_level, early_years must name some of the years {year_spans(spawning_years)}, and "
            "leave most to the curve. Change one or the other."
        )


def _years(model: Model) -> Iterator[str]:
    span = f"{model.years.start} to {model.years.stop - 1}"
    if (surveys := len(model.observed("november"))) < FEWEST_SURVEYS:
        yield (
            f"{FILES['november']} has {surveys} surveys from {span}, and the assessment needs "
            f"{FEWEST_SURVEYS}. Add surveys, or check first_year and last_year."
        )
    if len(model.years) > MOST_YEARS:
        yield f"{span} is more than {MOST_YEARS} years. Check {FILES['november']}, first_year and last_year."
    if "catches" in model.streams:
        if gaps := set(model.years[1:]) - set(model.streams["catches"]["year"]):
            yield (
                f"{FILES['catches']} has no catch for {year_spans(gaps)}. Add a row for each year (0 if "
                "nothing was caught), or change first_year or last_year."
            )
    elif "catch_at_age" in model.streams:
        yield f"{FILES['catch_at_age']} splits the catches by age, so it needs {FILES['catches']} beside it."


def _units(model: Model, unit: str) -> Iterator[str]:
    given, biomass = model.assumptions, model.observed("november")["biomass"].mean()
    for stream in filter(model.has, ("november", "egg")):
        if unit == USUAL_UNIT and model.observed(stream)["biomass"].median() > _MOST_BIOMASS:
            yield (
                f"{FILES[stream]}, column 'biomass': these look like tonnes. Give {USUAL_UNIT}, or state "
                "the unit."
            )
    if (
        model.has("catches")
        and model.observed("catches")["catch"].mean() > _MOST_CATCH_OVER_BIOMASS * biomass
    ):
        yield f"{FILES['catches']}, column 'catch': these dwarf the surveys. Give both in {unit}."
    if model.has("recruit"):
        phi = biomass_per_recruit(given.weights, given.m_juvenile, given.m_adult)
        bias = model.observed("recruit")["recruits"].mean() * phi / biomass / given.k_recruit_prior[0]
        if not 1 / _WIDEST_RECRUIT_BIAS < bias < _WIDEST_RECRUIT_BIAS:
            yield (
                f"{FILES['recruit']}, column 'recruits': at these weights they are out of scale with the "
                "November survey. With weights in grams, billions go with thousand tonnes, and millions "
                "with tonnes. For a relative index, give its scale as the median of k_recruit_prior."
            )


def _ages(model: Model) -> Iterator[str]:
    for stream, first in (("catch_at_age", 0), ("proportions_at_age", 1)):
        wanted = [f"age_{age}" for age in range(first, first + model.ages)]
        if stream in model.streams and list(model.streams[stream].filter(like="age_")) != wanted:
            yield (
                f"{FILES[stream]}: with {model.ages} weights, this file's ages are {first} to "
                f"{first + model.ages - 1}. Give a column for each, such as {wanted[0]}, and no other."
            )


def unknown_ageing(model: Model) -> str:
    """What is wrong, if the one-year-olds were never aged by the run's method."""
    ageing, aged = model.assumptions.ageing, model.streams.get("one_year_olds")
    if aged is None or ageing in set(aged["ageing"]):
        return ""
    return (
        f"ageing: {FILES['one_year_olds']} has no rows for {ageing!r}. {suggest(ageing, set(aged['ageing']))}"
    )


def notices(model: Model) -> Iterator[str]:
    """What the run leaves out or fills in."""
    for stream, rows in model.streams.items():
        outside = rows["year"][~model.in_years(stream)]
        if stream != "catches" and len(outside):
            yield f"{FILES[stream]}: left out, as outside the years assessed: {year_spans(outside)}."
    shares = model.observed("proportions_at_age").set_index("year").filter(like="age_")
    if empty := list(shares.index[(shares == 0).any(axis=1)]):
        yield f"{FILES['proportions_at_age']}: the zeros of {year_spans(empty)} cannot be fitted."
    if not set(model.mean_years) <= set(model.years):
        yield "mean_biomass_years reaches outside the years assessed, so no mean is given."
    survey = model.streams["november"][model.in_years("november")]
    if assumed := list(survey["year"][survey["cv"].isna()]):
        cv = model.assumptions.assumed_cv
        yield f"The surveys of {year_spans(assumed)} have no CV, so they are given assumed_cv ({cv:g})."
    if "catches" not in model.streams:
        yield f"With no {FILES['catches']}, the stock is treated as unfished."
    if model.bias_is_held:
        yield (
            f"With no {FILES['egg']} to fix the scale, the November survey's bias is held at k_november_held "
            f"({model.assumptions.k_november_held:g}), and every biomass rests on that."
        )
