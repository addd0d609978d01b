"""An invented Stock Synthesis run: a small stock carried forward by season, and written as a report."""

from collections import defaultdict

import numpy as np

AGES = np.arange(7)
YEARS = range(2001, 2013)
MAIN = range(2003, 2012)
M = {1: np.linspace(0.5, 0.2, 7), 2: np.linspace(0.6, 0.3, 7)}
WEIGHT = {1: 0.1 * (AGES + 0.5) ** 1.5, 2: 0.08 * (AGES + 0.5) ** 1.3}
FECUNDITY = WEIGHT[1] * np.array([0, 0.1, 0.5, 1, 1, 1, 1])
SELECTIVITY = {1: np.array([0.05, 0.4, 1, 1, 1, 1, 1]), 2: np.array([0.2, 1, 1, 0.6, 0.3, 0.2, 0.2])}
KEPT = np.array([0, 0.5, 1, 1, 1, 1, 1])


def effort(year, fleet):
    return 0.1 * fleet + 0.01 * (year - 2000)


def line(*cells):
    return " ".join(f"{c:.6g}" if isinstance(c, float) else str(c) for c in cells)


def report(
    sexes=1, seasons=(1.0,), spawning=(1, 0.0), settling=(0, 1), pope=False, discards=False, share=1.0
):
    """`spawning` is a season and a time in it; `settling` an age and a season; `share` the spawners'."""
    rows, random = defaultdict(list), np.random.default_rng(1)
    numbers = {sex: 1000 / sexes * np.exp(-0.5 * AGES) for sex in range(1, sexes + 1)}
    recruits = dict(zip(range(2000, 2014), 1000 * random.lognormal(0, 0.5, 14), strict=True))
    for year in (*YEARS, 2013):
        era = "TIME" if year in YEARS else "FORE"
        for n in numbers.values():
            n[: settling[0] + 1] = 0
        for season, duration in enumerate(seasons, 1):
            totals, ssb = {fleet: np.zeros(4) for fleet in SELECTIVITY}, "_"
            for sex, n in numbers.items():
                if season == settling[1]:
                    n[settling[0]] = recruits[year - settling[0]] / sexes
                f = {fleet: effort(year, fleet) * s / sex for fleet, s in SELECTIVITY.items()}
                z = M[sex] + sum(f.values())
                if pope:
                    half = np.exp(-M[sex] * duration / 2)
                    dead = {fleet: n * half * rate * duration for fleet, rate in f.items()}
                    middle, left = n * half - sum(dead.values()) / 2, (n * half - sum(dead.values())) * half
                else:
                    middle, left = n * np.exp(-z * duration / 2), n * np.exp(-z * duration)
                    dead = {fleet: (n - left) * rate / z for fleet, rate in f.items()}
                if (season, sex) == (spawning[0], 1):
                    ssb = spawned = share * (n * np.exp(-z * spawning[1])) @ FECUNDITY
                    rows["selex"].append(line("Fecund NA", year, season, 1, 1, "label", *FECUNDITY))
                for time, values in (("B", n), ("M", middle)):
                    rows["numbers"].append(line(1, sex, sex, year, season, time, era, *values))
                rows["weights"].append(line(sex, year, season, *WEIGHT[sex]))
                for fleet, catch in dead.items():
                    kept, weight = catch * (KEPT if discards and fleet == 1 else 1), 1.2 * WEIGHT[sex]
                    totals[fleet] += [catch @ weight, kept @ weight, catch.sum(), kept.sum()]
                    rows["selex"].append(line("bodywt", fleet, year, season, sex, sex, "label", *weight))
                    rows["catch"].append(line(1, fleet, sex, "dead", sex, year, season, "XX", era, *catch))
                    if discards and fleet == 1:
                        rows["kept"].append(line(1, fleet, sex, "ret", sex, year, season, "XX", era, *kept))
                n[:] = left if season < len(seasons) else [0, *left[:-2], left[-2:].sum()]
            rows["series"].append(line(1, year, era, season, ssb, *totals[1], *totals[2]))
        kind = "Main" if year in MAIN else "Early" if year < MAIN[0] else "Late" if year in YEARS else "Fore"
        rows["pairs"].append(line(year, spawned, recruits[year], 0.1, kind))
        rows["derived"].append(line(f"SSB_{year}", spawned, 0.15 * spawned))

    ages, catch = line(*AGES), "Area Fleet Sex Type Morph Yr Seas XX Era"
    fleets = [
        f"{name}:_{i}" for i in SELECTIVITY for name in ("dead(B)", "retain(B)", "dead(N)", "retain(N)")
    ]
    unit = "_abs_F;_with_F=Z-M;_for_ages_unweighted_2_4"
    curve = ["SPAWN_RECRUIT Function: 3", "0.8 steepness", "0.5 sigmaR"]
    blocks = [
        ["#V3.30.22.00"],
        ["DEFINITIONS", line("Season_Durations:", *seasons), f"spawntiming as frac. of year: {spawning[1]}"],
        ["PARAMETERS", f"1 FracFemale_GP_1 {share if share < 1 else 0.5}"],
        ["DERIVED_QUANTITIES", f"F_report_basis: {unit}", "Label Value StdDev", *rows["derived"]],
        ["TIME_SERIES report:16", line("Area Yr Era Seas SpawnBio", *fleets), *rows["series"]],
        [*curve, "Yr SpawnBio pred_recr dev era", "Virg 1500 1000 _ Virg", *rows["pairs"]],
        ["AGE_SELEX", f"Factor Fleet Yr Seas Sex Morph Label {ages}", *rows["selex"]],
        ["NUMBERS_AT_AGE", f"Area Sex Morph Yr Seas Beg/Mid Era {ages}", *rows["numbers"]],
        ["CATCH_AT_AGE", f"{catch} {ages}", *rows["catch"]],
        ["DISCARD_AT_AGE", f"{catch} {ages}", *rows["kept"]],
        ["BIOLOGY", "GP Bin Len_lo Len_mean Wt_F Mat Mat*Fec Wt_M Fec", "1 1 10 11 0.01 0.5 0.005 0.01 0.01"],
        ["MEAN_BODY_WT(Begin)", f"Morph Yr Seas {ages}", *rows["weights"]],
    ]
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"
