"""A known series in seeded random layouts: the same pairs or a refusal, and never other pairs."""

import csv
import io
import os
import random

from srlib import InputError

LAYOUTS = int(os.environ.get("SRLIB_LAYOUTS", "100"))
YEAR = ["Year", "yr", "YEAR", "Fishing year", "Année"]
BROOD = ["Brood year", "brood.yr", "BY", "YearClass", "cohort"]
SSB = ["SSB", "Spawners", "spawning_biomass", "Escapement", "SSB (t)", "S", "Female SSB"]
RECRUITS = ["Recruits", "R", "rec", "Recruitment"]
AGED = ["{} (age {})", "{}_age{}", "Age-{1} {0}", "{} ({}-group)", "{} at age {} (millions)"]
STATISTICS = [("Low", "Mid", "High"), ("5%", "50%", "95%"), ("lower", "estimate", "upper")]
DECOYS = ["Catch", "Total biomass", "R/S", "SSB/Bmsy", "log recruits", "SSB (sd)", "Rec dev", "Effort"]


def columns(draw, count, lag, ssb, recruits):
    """Groups of columns that stay together. A column is its heading, its sub-heading and its values."""
    years = list(range(1980, 1980 + count))
    by_brood = lag == 0 and draw.random() < 0.6
    groups = [[(draw.choice(BROOD if by_brood else YEAR), "", years)]]
    name = draw.choice(RECRUITS)
    if lag and draw.random() < 0.2:
        groups.append([("Year class", "", [year - lag for year in years])])
    elif lag and draw.random() < 0.2:
        groups.append([("rec_age", "", [lag] * count)])
    elif lag or (by_brood and draw.random() < 0.3):
        name = draw.choice(AGED).format(name, lag or 4)
    for heading, values in ((draw.choice(SSB), ssb), (name, recruits)):
        form = draw.choice(["plain", "plain", "bounds", "parts"])
        if form == "bounds":
            scaled = [[value * tenths // 10 for value in values] for tenths in (7, 10, 14)]
            group = [(heading, *pair) for pair in zip(draw.choice(STATISTICS), scaled, strict=True)]
        elif form == "parts":
            aged = by_brood and values is recruits and heading in RECRUITS
            first = [int(value * draw.uniform(0.2, 0.6)) for value in values]
            parts = [first, [value - part for value, part in zip(values, first, strict=True)], values]
            labels = ("Age 3", "Age 4", "Total") if aged else ("East", "West", "Total")
            group = [(heading, *pair) for pair in zip(labels, parts, strict=True)]
            group = group[: draw.choice([2, 3])]
        else:
            group = [(heading, "", values)]
        groups.append(draw.sample(group, len(group)))
    for decoy in draw.sample(DECOYS, draw.randrange(4)):
        groups.append([(decoy, "", [draw.randrange(100, 9999) for _ in years])])
    return groups[0], draw.sample(groups[1:], len(groups) - 1)


def layout(seed):
    draw = random.Random(seed)
    count, lag = draw.randrange(8, 14), draw.choice([0, 0, 1, 3])
    ssb, recruits = (draw.sample(range(3000, 90_000), count) for _ in range(2))
    pairs = [[1980 + i, ssb[i], recruits[i + lag]] for i in range(count - lag)]
    year, groups = columns(draw, count, lag, ssb, recruits)
    shape = draw.choice(["joined", "stacked", "stacked", "across", "long"])
    groups.insert(draw.choice([0, 0, 1]) if shape in ("joined", "stacked") else 0, year)
    flat = [column for group in groups for column in group]
    names = [f"{heading} {below}".strip() for heading, below, _ in flat]
    body = [list(row) for row in zip(*(values for _, _, values in flat), strict=True)]
    if shape == "across":
        rows = [list(row) for row in zip(names, *body, strict=True)]
    elif shape == "long":
        rows = [[row[0], name, value] for row in body for name, value in zip(names[1:], row[1:], strict=True)]
        rows = [[names[0], "quantity", "value"], *draw.sample(rows, len(rows))]
    else:
        body = draw.choice([body, body[::-1]])
        for label in draw.sample(["Mean", "1980-87", "Average80-1987"], draw.randrange(3)):
            body.append([label if column is year[0] else 4321 for column in flat])
        top = [column[0] if column is group[0] else "" for group in groups for column in group]
        rows = [names, *body] if shape == "joined" else [top, [below for _, below, _ in flat], *body]
    rows = draw.choice([[], [["Table 3. Stock and recruitment"]], [["Otter River"], []]]) + rows
    rows += draw.choice([[], [[], ["Source: the working group"]]])
    if draw.random() < 0.15:
        return rows, pairs
    text = io.StringIO()
    csv.writer(text, delimiter=draw.choice(",;\t|"), lineterminator="\n").writerows(rows)
    return text.getvalue(), pairs


def test_no_layout_gives_other_pairs(saved, heard):
    refused = 0
    for seed in range(LAYOUTS):
        content, pairs = layout(seed)
        try:
            assert heard(saved(content))[0] == pairs, (seed, content)
        except InputError as error:
            assert "--" in str(error), (seed, content)
            refused += 1
    # Parts with no total have to be refused, and about a fifth of the layouts have them.
    assert refused < 0.3 * LAYOUTS
