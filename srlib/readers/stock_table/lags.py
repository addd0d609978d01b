"""The lag, from whichever one thing in the table gives it."""

import re
from collections.abc import Sequence

import pandas as pd

from srlib.readers.series import WINTER_RINGS, Options, some
from srlib.readers.stock_table.cells import Table
from srlib.readers.stock_table.headings import VAGUE, YEARS, parse
from srlib.readers.stock_table.roles import Roles, years_in

_ASSUMED = "assumed: each row is taken as a pair; if recruits are dated by the year they appear, give --lag"


def lag(
    table: Table, roles: Roles, own: pd.DataFrame, options: Options, footnotes: Sequence[str]
) -> tuple[int | None, str, list[str]]:
    """The lag (None if the user must give it), its reason, and cautions."""
    years, reason = _stated(table, roles, own)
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
    return years, reason, cautions[:1]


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
    for i, other in enumerate(table.headings):
        if i not in (roles.year, *roles.ssb, *roles.recruits) and other.role in (None, *YEARS):
            gaps = (table.rough(roles.year) - table.rough(i)).dropna()
            shifted = len(gaps) > 2 and gaps.nunique() == 1 and 0 < abs(gaps.iloc[0]) < 30
            if shifted or re.search(r"\blag\b", other.text.lower()):
                hints.append(f"{table.name(i)} may give the lag")
    return hints
