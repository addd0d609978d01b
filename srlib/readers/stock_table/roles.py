"""Which column is the year, the SSB and the recruits. Every candidate is weighed, and a tie is refused."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.readers import ices
from srlib.readers.grid import each
from srlib.readers.header import simplify
from srlib.readers.series import Options
from srlib.readers.stock_table.cells import Table, dated
from srlib.readers.stock_table.headings import GUESSED, SPECIFIC, VAGUE, YEARS, Heading, matches
from srlib.words import did_you_mean

_TITLES = {"year": "year", "ssb": "SSB", "recruits": "recruits"}


@dataclass
class Roles:
    """Positions of columns. The SSB and the recruits are each one column, or the sum of several."""

    year: int | None = None
    year_class: int | None = None  # the spawning year of each row's recruits, if that is not `year`
    ssb: list[int] = field(default_factory=list)
    recruits: list[int] = field(default_factory=list)
    ages: list[int] = field(default_factory=list)  # a brood's returns at each age
    age: int | None = None  # a column of the age at recruitment
    by_brood: bool = False  # `year` is the spawning year
    passed_over: dict[int, str] = field(default_factory=dict)
    others: dict[int, str] = field(default_factory=dict)  # draws, flags, stocks: found by the later stages
    is_ices: bool = False
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def taken(self) -> dict[int, str]:
        single = {self.year: "year", self.year_class: "year class", self.age: "age at recruitment"}
        found = self.passed_over | dict.fromkeys(self.ages, "returns at one age")
        for title, places in (("SSB", self.ssb), ("recruits", self.recruits)):
            found |= dict.fromkeys(places, title if len(places) == 1 else f"{title}, in a sum")
        return found | {i: role for i, role in single.items() if i is not None} | self.others

    def used(self) -> list[int]:
        kept = (*self.ssb, *self.recruits, *self.others)
        return [i for i in self.taken() if i not in self.passed_over or i in kept]


def assign(table: Table, options: Options, roles: Roles) -> None:
    """Fills in `roles`, so that what was settled before a refusal can still be shown."""
    roles.year, *other_years = year_columns(table, options)
    roles.by_brood = roles.year is not None and table.headings[roles.year].role == "spawning year"
    roles.ssb = _quantity(table, "ssb", options, roles)
    roles.recruits = _quantity(table, "recruits", options, roles)
    used = [roles.year, *roles.ssb, *roles.recruits]
    if len(set(used)) < len(used):
        raise InputError(
            f"{table.grid.where}: --year, --ssb and --recruits must name three different columns."
        )
    if roles.year is None:
        if options.year is None and sum(bool(heading.text) for heading in table.headings) > 2:
            raise absent(table, "year")
    elif options.year is None and table.headings[roles.year].text:
        _doubt(table, roles.year, "year", roles)
    _weigh_years(table, [i for i in other_years if i is not None and i not in used], options, roles)
    ages = [i for i, one in enumerate(table.headings) if one.role == "age" and i not in used]
    ages = [i for i in ages if table.headings[i].strength > VAGUE or _is_steady(table.rough(i).dropna())]
    roles.age = max(ages, key=lambda i: table.headings[i].strength, default=None)


def _is_steady(ages: pd.Series) -> bool:
    """A column called just "age" is the recruits' if it changes only between series."""
    return bool(len(ages) and ages.isin(range(50)).all() and (ages.diff() != 0).mean() <= 0.25)


def absent(table: Table, role: str) -> InputError:
    where, texts = table.grid.where, [heading.text for heading in table.headings]
    if not any(texts):
        return InputError(
            f"{where}: no row of headings was found. Add one, or give the columns' positions, as in "
            "--year 1 --ssb 2 --recruits 3."
        )
    hint = f" {did_you_mean(role, texts)}".rstrip()
    unused = " If the rows have no years, give --year none." * (role == "year")
    unused += " To add columns, as of returns by age, give --recruits '#3+#4+#5'." * (role == "recruits")
    place = "the rows' labels" if table.across else f"the headings in row {table.row}"
    return InputError(
        f"{where}: no column {role!r} among {place}: {table.listed(range(len(texts)))}.{hint} "
        f"Name it, or give its position, with --{role}.{unused}"
    )


def _tie(table: Table, places: list[int], role: str) -> InputError:
    total = "+".join(f"#{i + 1}" for i in places)
    adding = f", or add them with --{role} '{total}'" * (role != "year")
    return InputError(
        f"{table.grid.where}: {table.listed(places)} could each be the {_TITLES[role]}. Choose with --{role} "
        f"and a heading or a position, as in --{role} '#{places[0] + 1}'{adding}."
    )


def years_in(table: Table, i: int) -> pd.Series:
    years = each(table.grid.cells[i], lambda cell: (year := dated(cell)) and year.value).astype(float)
    plain = table.rough(i)  # such as 1988.0
    return years.fillna(plain.where(plain.isin(range(1000, 3000))))


def _holds_years(table: Table, i: int) -> bool:
    years = years_in(table, i) if table.grid.cells[i].nunique() < 1000 else pd.Series([np.nan])
    steps = np.diff(np.unique(years[years.between(1700, 2200)]))
    return bool(years.between(1700, 2200).mean() > 0.6 and len(steps) and np.median(steps) == 1)


def year_columns(table: Table, options: Options) -> list[int | None]:
    """The column that dates the rows, and after it any others that hold years."""
    headings = table.headings
    found = [
        i
        for i, heading in enumerate(headings)
        if heading.role in YEARS and (heading.strength > VAGUE or _holds_years(table, i))
    ]
    found = [i for i in found if table.grid.filled([i]).any()]
    found.sort(
        key=lambda i: (headings[i].strength < SPECIFIC, headings[i].role != "year", -headings[i].strength)
    )
    if options.year is not None:
        if str(options.year).lower() == "none" and not matches(headings, options.year):
            return [None]
        chosen = table.find_one(options.year, "--year")
        return [chosen, *(i for i in found if i != chosen)]
    found = found or [i for i, heading in enumerate(headings) if heading.text.lower() == "y"]
    found = found or [i for i, one in enumerate(headings) if one.role is None and _holds_years(table, i)]
    if not found:
        return [None]
    rivals = [
        i
        for i in found
        if (headings[i].role, headings[i].strength) == (headings[found[0]].role, headings[found[0]].strength)
        and not years_in(table, i).equals(years_in(table, found[0]))
    ]
    if rivals:
        raise _tie(table, [found[0], *rivals], "year")
    return list(found)


def _weigh_years(table: Table, others: list[int], options: Options, roles: Roles) -> None:
    """With a spawning year beside another year, the question is which of them dates the SSB."""
    roles.passed_over |= dict.fromkeys(others, "another year: not used")
    if roles.year is None or roles.by_brood:
        return
    year, year_class = (
        roles.year,
        next((i for i in others if table.headings[i].role == "spawning year"), None),
    )
    if year_class is None:
        return
    first, second = sorted((year, year_class))
    follows = first if first < roles.ssb[0] < second else None
    if options.year is None and (follows == year_class or table.headings[year].role == "recruit year"):
        roles.year, roles.by_brood = year_class, True
        roles.passed_over[year] = "another year: not used"
        return
    roles.year_class = year_class
    differ = (years_in(table, year) - years_in(table, year_class)).abs().max() > 0
    if follows is None and differ and options.year is None and options.lag is None:
        choice = f"give --year {table.name(year_class)} if each row is already a pair"
        if not re.search("class|cohort|yc", simplify(table.headings[year_class].text)):
            raise InputError(
                f"{table.grid.where}: {table.listed([first, second])} could each date the SSB. Give "
                f"--year {table.name(year)} if the SSB is that year's, or {choice}."
            )
        roles.cautions.append(f"The SSB is taken to be dated by {table.name(year)}: {choice}.")


def candidates(table: Table, role: str, options: Options) -> list[int]:
    if (asked := getattr(options, role)) is not None:
        return matches(table.headings, asked) or matches(table.headings, str(asked).split("+")[0])
    return [i for i, heading in enumerate(table.headings) if heading.role == role and heading.usable]


def _quantity(table: Table, role: str, options: Options, roles: Roles) -> list[int]:
    headings, asked = table.headings, getattr(options, role)
    ages = _ages(table) if role == "recruits" else []
    if asked is not None:
        whole = "+" not in str(asked) or simplify(str(asked)) in [simplify(one.text) for one in headings]
        parts = [str(asked)] if whole else [part for part in str(asked).split("+") if part.strip()]
        chosen = [_best(table, table.find(part, f"--{role}"), role) for part in parts]
        if set(chosen) <= set(ages):
            roles.ages = chosen if len(chosen) > 1 else []
        elif len(chosen) == 1 and (roles.by_brood or _is_sum(table, chosen[0], ages)):
            roles.ages = ages
        return chosen
    found = candidates(table, role, options)
    found = [i for i in found if table.rough(i).notna().any()] or found
    found = [i for i in found if headings[i].strength > VAGUE or table.is_numeric(i)]
    for i, heading in enumerate(headings):
        if heading.role == role and not heading.usable:
            roles.passed_over[i] = "a bound: not used" if heading.statistic == "bound" else "not used"
    if len(ages) > 1:
        found = _beside_ages(table, found, ages, roles)
        if not found:
            return _summed(table, ages, roles)
    found = found or (ages if role == "recruits" else _stock_as_ssb(table))
    if not found:
        raise absent(table, role)
    nameless = [i for i, one in enumerate(headings) if one.total and one.usable and one.role is None]
    totals = [i for i in nameless if i not in found and _is_sum(table, i, found)]
    chosen = totals[:1] or [_best(table, found, role)]
    _doubt(table, chosen[0], role, roles)
    _doubt_stock(table, chosen[0], roles)
    _name_rivals(table, chosen[0], [i for i in found if i not in chosen], role, roles)
    return chosen


def _ages(table: Table) -> list[int]:
    """The columns that hold the recruits of one age each."""
    found = [
        i
        for i, one in enumerate(table.headings)
        if one.age_label and one.usable and not one.total and one.role in (None, "recruits", "age")
    ]
    known = [i for i in found if not table.headings[i].unknown]
    alike = len(found) > 2 and len({table.headings[i].unknown for i in found}) == 1
    found = [i for i in (found if alike else known) if table.is_numeric(i) or not table.rough(i).count()]
    return found if len({table.headings[i].age_label for i in found}) > 1 else found[: len(found) == 1]


def _beside_ages(table: Table, found: list[int], ages: list[int], roles: Roles) -> list[int]:
    """The candidates that are left when a total beats its parts."""
    headings = table.headings
    totals = [i for i, one in enumerate(headings) if one.total and one.usable and one.role is None]
    wholes = [i for i in found if i not in ages]
    sums = [i for i in [*wholes, *totals] if _is_sum(table, i, ages)]
    named = [i for i in ages if headings[i].role == "recruits"]
    if roles.by_brood or any(i in wholes for i in sums):
        roles.ages = ages
        last = [i for i in totals if not headings[i].unknown and i == ages[-1] + 1]
        return [i for i in wholes if i in sums or headings[i].strength > GUESSED] or sums or last
    if wholes or len(named) == 1:
        return wholes or named
    total = "+".join(f"#{i + 1}" for i in sums[:1] or ages)
    raise InputError(
        f"{table.grid.where}: {table.listed(ages)} could each be the recruits. Choose one with --recruits, "
        f"or if the rows are brood years take the total with --recruits '{total}' --lag 0."
    )


def _summed(table: Table, ages: list[int], roles: Roles) -> list[int]:
    totals = pd.concat([table.rough(i) for i in ages], axis=1).sum(axis=1)
    if len({table.headings[i].age_label for i in ages}) < len(ages):
        raise _tie(table, ages, "recruits")
    if any(abs(totals.median() / whole - 1) < 0.02 and totals.max() < 1.05 * whole for whole in (1, 100)):
        raise absent(table, "recruits")  # the ages are shares
    if unknown := table.headings[ages[0]].unknown:
        roles.cautions.append(
            f"The columns by age are headed {unknown!r}. Check that they are all the returns."
        )
    return ages


def _stock_as_ssb(table: Table) -> list[int]:
    """FSA's data sets call the spawners "stock". A stock's number would repeat."""
    return [
        i
        for i, heading in enumerate(table.headings)
        if heading.role == "stock"
        and not re.search("id|name|code|key", heading.text.lower())
        and table.rough(i).nunique() > max(1, table.rough(i).count() / 2)
    ]


def _doubt_stock(table: Table, i: int, roles: Roles) -> None:
    """ "Stock" and "stock size" often mean the whole biomass. An ICES table says which."""
    heading = table.headings[i]
    vague = heading.role == "stock" or (heading.strength == VAGUE and "stocksize" in simplify(heading.text))
    if not vague or ices.columns(table.grid.headings) is not None:
        return
    unknown = [j for j, one in enumerate(table.headings) if one.role is None and one.text and one.usable]
    if unknown := [j for j in unknown if j != roles.year and table.is_numeric(j)]:
        roles.cautions.append(
            f"{table.name(i)} is taken for the SSB. If that is {table.listed(unknown)}, give --ssb."
        )


def _is_sum(table: Table, total: int, parts: list[int]) -> bool:
    if len(parts) < 2:
        return False
    added = pd.concat([table.rough(i) for i in parts], axis=1).sum(axis=1)
    return bool((added / table.rough(total) - 1).abs().median() < 0.01)


def _proportional(table: Table, first: int, second: int) -> bool:
    ratio = (table.rough(first) / table.rough(second)).dropna()
    return len(ratio) > 1 and bool(np.allclose(ratio, ratio.median(), rtol=1e-3))


def _best(table: Table, found: list[int], role: str) -> int:
    def merit(i: int) -> tuple[bool, bool, bool, int]:
        heading = table.headings[i]
        total = heading.total or _is_sum(table, i, [other for other in found if other != i])
        return heading.usable, heading.strength > VAGUE, total, heading.strength

    def is_part(heading: Heading) -> bool:
        return bool(heading.age_label) and not heading.total

    headings = table.headings
    if any(headings[i].total and headings[i].strength > GUESSED for i in found):
        found = [i for i in found if not is_part(headings[i])]
    if len(found) == 1:
        return found[0]
    merits = {i: merit(i) for i in found}
    best = [i for i in found if merits[i] == max(merits.values())]
    best = [i for i in best if headings[i].statistic == "central"] or best
    if not all(table.rough(i).equals(table.rough(best[0])) for i in best):
        raise _tie(table, best, role)
    return best[0]


def _doubt(table: Table, i: int, role: str, roles: Roles) -> None:
    heading = table.headings[i]
    if heading.strength == GUESSED and not (heading.role is None and heading.total):
        roles.cautions.append(
            f"{table.name(i)} is taken for the {_TITLES[role]}, though it is no usual heading. "
            f"Name the right column with --{role}."
        )
    after = i + 1
    unheaded = after < len(table.headings) and not table.headings[after].cells and role != "year"
    if unheaded and table.grid.origin is None and table.rough(after).count() >= table.rough(i).count() > 0:
        roles.cautions.append(
            f"{table.name(i)} may span the columns after it, which have no heading. If the {_TITLES[role]} "
            f"are in one of those, give --{role} its position."
        )


def _name_rivals(table: Table, chosen: int, rivals: list[int], role: str, roles: Roles) -> None:
    roles.passed_over |= dict.fromkeys(rivals, f"could be the {_TITLES[role]}: not used")
    is_total = table.headings[chosen].total or _is_sum(table, chosen, rivals)
    if rivals := [i for i in rivals if not _proportional(table, chosen, i)]:
        vague = all(table.headings[i].strength == VAGUE and not table.headings[i].total for i in rivals)
        (roles.notes if is_total or vague else roles.cautions).append(
            f"{table.name(chosen)} is taken for the {_TITLES[role]}, and not {table.listed(rivals)}; "
            f"--{role} chooses."
        )
