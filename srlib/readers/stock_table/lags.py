"""The lag, from whichever one thing in the table gives it."""

import re
from collections.abc import Sequence

import pandas as pd

from srlib.readers.series import WINTER_RINGS, Options, some
from srlib.readers.stock_table.cells import Table
from srlib.readers.stock_table.headings import GUESSED, VAGUE, parse
from srlib.readers.stock_table.roles import Roles, years_in

_ASSUMED = "assumed: each row is taken as a pair; if recruits are dated by the year they appear, give --lag"
_SHIFTED = re.compile(r"(?<![a-z])(lagged|shifted|(t|y|yr|year) ?[-−–+] ?\d\b)", re.IGNORECASE)
_DATES_RECRUITS = re.compile(r"rec|return|smolt", re.IGNORECASE)
_PARENTS = re.compile(r"parent|brood|cohort|year.?class|spawning year", re.IGNORECASE)


def lag(
    table: Table, roles: Roles, own: pd.DataFrame, options: Options, footnotes: Sequence[str]
) -> tuple[int | None, str, list[str]]:
    """The lag (None if the user must give it), its reason, and cautions."""
    years, reason = _stated(table, roles, own)
    aged = bool(years) and roles.year_class is None
    beside = _years_beside(table, roles) if aged else {}
    for i, gap in beside.items():
        if gap == years and _DATES_RECRUITS.search(table.headings[i].text):
            years, reason, aged = 0, f"{table.name(i)} dates the recruits, so each row is a pair", False
    if options.lag is not None:
        twice = roles.by_brood and options.lag > 0
        return years, reason, [f"A lag is applied although {reason}."] * twice
    heading, cautions = table.headings[roles.recruits[0]], []
    if reason == _ASSUMED:
        cautions = [
            f"{hint}, but a lag of 0 is assumed. Give --lag." for hint in _hints(table, roles, footnotes)
        ]
    elif not roles.by_brood and re.search(r"\bwr\b|ring", heading.text.lower()):
        cautions = [WINTER_RINGS]
    if aged:
        if shifted := [i for i in (*roles.ssb, *roles.recruits) if _SHIFTED.search(table.headings[i].text)]:
            moved = f"{table.name(shifted[0])} seems to be lagged already"
            return None, f"the recruits are aged {years}, but {moved}", []
        cautions += [
            f"A lag of {years} is applied, though {hint}. If each row is already a pair, give --lag 0."
            for hint in _signs_of_pairs(table, roles, [i for i, gap in beside.items() if abs(gap) == years])
        ]
    return years, reason, cautions[:1]


def _signs_of_pairs(table: Table, roles: Roles, other_years: Sequence[int]) -> list[str]:
    """Signs that the recruits' age is no lag, because they stand beside their own spawners."""
    assert roles.year is not None
    year = table.headings[roles.year]
    signs = [f"{table.name(i)} may date the recruits or their spawners" for i in other_years]
    if year.text and year.strength == GUESSED:
        signs.append(f"{table.name(roles.year)} may be the brood year")
    if _PARENTS.search(table.headings[roles.ssb[0]].text):
        signs.append(f"{table.name(roles.ssb[0])} may be that of the recruits beside it")
    return signs


def _years_beside(table: Table, roles: Roles) -> dict[int, float]:
    """The columns that keep a fixed number of years ahead of the year, or behind it, and that number."""
    assert roles.year is not None
    found = {}
    for i in set(range(len(table.headings))) - {roles.year, *roles.ssb, *roles.recruits}:
        gaps = (table.rough(i) - table.rough(roles.year)).dropna()
        if len(gaps) > 2 and gaps.nunique() == 1 and 0 < abs(gaps.iloc[0]) < 30:
            found[i] = gaps.iloc[0]
    return found


def _stated(table: Table, roles: Roles, own: pd.DataFrame) -> tuple[int | None, str]:
    heading = table.headings[roles.recruits[0]]
    if roles.year is None:
        return 0, "the table has no years, so each row is taken as a pair"
    if roles.by_brood or heading.paired:
        dating = roles.year if roles.by_brood else roles.recruits[0]
        return 0, f"the heading {table.name(dating)} dates recruits by spawning year"
    if roles.year_class is not None:
        ages = (own["year"] - years_in(table, roles.year_class)[own.index]).dropna().unique()
        between = f"{table.name(roles.year_class)} to {table.name(roles.year)}"
        if len(ages) == 1 and ages[0] >= 0:
            return int(ages[0]), f"the years from {between}"
        return None, f"from {between} is {some(f'{age:g}' for age in ages) or 'no number of'} years"
    if roles.age is not None and not (heading.age_label and table.headings[roles.age].strength == VAGUE):
        ages = table.rough(roles.age)[own.index].dropna().unique()
        if len(ages) == 1 and ages[0] >= 0 and ages[0] % 1 == 0:
            return int(ages[0]), "the file's recruitment age"
        if len(ages) or table.grid.origin is None:
            return None, f"the file gives {'no single' if len(ages) else 'no'} recruitment age"
    if heading.age_label:
        if heading.age is None or len({table.headings[i].age for i in roles.recruits}) > 1:
            return None, "the recruits are of several ages, and the rows are not said to be brood years"
        return heading.age, f"the age in the heading {heading.text!r}"
    return 0, _ASSUMED


def _hints(table: Table, roles: Roles, footnotes: Sequence[str]) -> list[str]:
    """Signs that the recruits are not dated by spawning year."""
    assert roles.year is not None
    heading, hints = table.headings[roles.recruits[0]], []
    if re.search(r"(?<![\d^e.,])\d(?![\d.,e])|(?<![a-z])age", heading.text.lower()):
        hints.append(f"The heading {heading.text!r} may give an age")
    if re.search("return", heading.text + table.headings[roles.year].text, re.IGNORECASE):
        hints.append("Returns may be dated by the year that they come back")
    for text in (*table.titles, *table.grid.comments.values(), *footnotes):
        if re.search(r"\brec", text, re.IGNORECASE) and parse(text).age:
            hints.append(f"The file says {text[:80]!r}")
    named = [i for i, other in enumerate(table.headings) if re.search(r"\blag\b", other.text.lower())]
    named = [i for i in named if table.headings[i].role is None]
    return hints + [f"{table.name(i)} may give the lag" for i in (*_years_beside(table, roles), *named)]
