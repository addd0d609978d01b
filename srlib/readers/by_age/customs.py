"""What an assessment's files seldom state: its name, program, units, first age, ages of mean F and lag."""

import re
from collections import Counter

import numpy as np

from srlib.at_age import TOLERANCE, WEIGHTS
from srlib.readers.by_age import flr, long_table, lowestoft
from srlib.readers.by_age.assembly import Found
from srlib.readers.by_age.pieces import stem
from srlib.readers.series import WINTER_RINGS
from srlib.stock import Stock

_HERRING = re.compile(r"(?i)herring|harengus|(?<![a-z])(nsas|(ns)?her)(?![a-z])|winter.?ring")
_COUNTS = {
    "1000": "thousands",
    "10^3": "thousands",
    "1e3": "thousands",
    "10^6": "millions",
    "1e6": "millions",
}
_TONNES = {("thousands", "kg"), ("millions", "g"), ("millions", "grams")}
_CUSTOM = {"TAF folder": "thousands", "SAM": "thousands", lowestoft.FORMAT: "thousands", "frasyr": "millions"}


def name(found: Found) -> str:
    """From an FLStock or an index, or the words that open most Lowestoft titles, or else the path."""
    titles = [piece.title for piece in found.used.values() if piece.format == flr.FORMAT]
    titles += [piece.title for piece in found.pieces if piece.quantity == "index"]
    said = [piece.title.split() for piece in found.pieces if piece.format == lowestoft.FORMAT]
    openings = Counter(" ".join(words[:n]) for words in said for n in range(1, min(len(words), 20) + 1))
    titles += sorted((text for text, n in openings.items() if n > max(len(said) / 2, 2)), key=len)[-1:]
    for title in titles:
        title = re.sub(r"(?i)\(run\b.*|\W*index( file)?\W*$", "", title).strip(' \t:;,-"')
        if (
            len(title) > 2
            and title != "NA"
            and not re.search(r"(?i)auto|generated|^(mean|catch|prop)", title)
        ):
            return title[:100]
    if not found.files:
        return ""
    return found.path.resolve().name if found.path.is_dir() else stem(found.path)


def program(found: Found) -> str:
    if not found.used:
        return long_table.FORMAT
    numbers = found.used["numbers"]
    if found.path.is_dir() and {"output", "data"} <= {
        name for p in found.pieces for name in found.folders(p)
    }:
        return "TAF folder"
    if stem(numbers.path) == "ntable" or "Estimated stock numbers at age" in numbers.title:
        return "SAM"
    if any("VPA results" in piece.title for piece in found.pieces):
        return "frasyr"
    return "tables by year and age" if numbers.format == "tables" else numbers.format


def units(found: Found, scale: float) -> dict[str, str]:
    count, weight = (found.used[key].unit if key in found.used else "" for key in ("numbers", "stock_weight"))
    count = _COUNTS.get(count, count if count in _COUNTS.values() else "")
    stated = {"recruits": count} if count else {}
    stated |= {"biomass": "t"} if (count, weight) in _TONNES and scale == 1 else {}
    stated |= {key: unit for key, unit in found.reported.attrs.get("units", {}).items() if key == "biomass"}
    custom = _CUSTOM.get(program(found))
    if not custom or len(stated) == 2 or stated.get("recruits", custom) != custom or "biomass" in stated:
        return stated
    # A fish of 20 kg is rare, and so is a stock whose oldest fish weigh under 20 g.
    in_grams = found.table["stock_weight"].max() > 20 and found.table["stock_weight"].median() > 10
    from_grams = scale == 0.001 and found.table["stock_weight"].max() > 0.02
    if in_grams != (custom == "millions") or not (scale == 1 or from_grams):
        return stated
    found.notes.append(f"Numbers in {custom} and biomass in tonnes are assumed, as is this format's custom.")
    return {"recruits": custom, "biomass": "t"}


def from_recruitment_age(found: Found) -> None:
    """Drop ages below the one that the assessment calls recruitment, if they neither spawn nor are fished."""
    table, own = found.table, found.reported.get("recruits")
    if own is None:
        return
    numbers = table.pivot(index="year", columns="age", values="numbers")
    ratios = numbers.div(own, axis=0)
    steady = numbers.columns[(ratios.max() / ratios.min() < 1.01) & (ratios.count() > 2)]
    younger = table["age"] < min(steady, default=0)
    if younger.any() and not (table.loc[younger, ["f", "maturity"]] > 0).any(axis=None):
        found.table = table[~younger]
        found.notes.append(
            f"The assessment's recruits are its fish of age {steady[0]}. Younger ones are neither fished "
            "nor mature, and are left out."
        )


def into_reported_unit(found: Found, stock: Stock) -> float:
    """The power of 1000 that the weights are multiplied by. Any other ratio is left to the check."""
    if stock.check.status != "differs":
        return 1
    ratio = (found.reported["ssb"] / stock.ssb).replace([0, np.inf], np.nan).median()
    scale = 1000.0 ** round(np.log10(ratio) / 3)
    if scale == 1 or abs(ratio / scale - 1) > TOLERANCE:
        return 1
    weights = found.table.columns.intersection(WEIGHTS)
    found.table = found.table.assign(**{name: found.table[name] * scale for name in weights})
    found.notes.append(f"Weights are multiplied by {scale:g}, to be in the unit of the reported SSB.")
    return scale


def ages_of_mean_f(found: Found, stock: Stock) -> tuple[tuple[int, int] | None, str]:
    stated = found.reported.attrs.get("fbar") or found.values.get("fbar")
    if stated and stated[0] <= stated[1] and set(stated) <= set(stock.ages.tolist()):
        return stated, "as the files state"
    if stock.fbar or not stock.has("numbers"):
        return stock.fbar, stock.fbar_basis
    if program(found) == "frasyr":
        return (stock.ages[0], stock.ages[-1]), "assumed: every age, as frasyr's reference points take it"
    first, last = stock.recent_years()
    caught = np.nansum(stock.catch_at_age[:, (stock.years >= first) & (stock.years <= last)], axis=1).cumsum()
    if not caught[-1]:
        return None, ""
    youngest, oldest = stock.ages[np.searchsorted(caught, caught[-1] * np.array([0.1, 0.9]))]
    return (youngest, oldest), "assumed: the ages of the middle 80% of the recent catch, by weight"


def lag(found: Found, stock: Stock) -> tuple[int | None, str]:
    """Autumn-spawned herring form no ring in their first winter, so they are a year older than their age."""
    said = " ".join([name(found), *(piece.title for piece in found.used.values())])
    timing = np.nanmedian(stock.matrix("m_before_spawning")) if stock.has("m_before_spawning") else np.nan
    first, herring = stock.ages[0], _HERRING.search(said)
    if herring and timing > 0.5 and (first == 0 or re.search(r"(?i)\bwr\b|\brings?\b", said)):
        why = "herring that spawn late in the year and are aged in winter rings"
        return int(first) + 1, f"the first age plus one, assumed for {why}; --lag changes it"
    if herring and not timing < 0.5:
        found.cautions.append(WINTER_RINGS)
    elif first == 0 and timing > 0.5:
        found.cautions.append(
            "Spawning is late in the year. If the fish of age 0 come from the year before, give --lag 1."
        )
    return None, ""
