"""A data folder whose settings name a small invented assessment."""

import numpy as np
import pandas as pd
from book.in_process import write_table

AGES = np.arange(1, 7)
BIOLOGY = {"m": 0.25, "maturity": np.minimum((AGES - 1) / 3, 1), "stock_weight": 0.4 * AGES**1.5}


def at_age():
    """Fished down and rebuilt over 1980 to 2019, with Beverton-Holt recruitment at age 1."""
    random = np.random.default_rng(3)
    numbers, years = 1e4 * np.exp(-0.4 * (AGES - 1)), []
    for year, mean_f in zip(range(1980, 2020), 0.15 + 0.7 * np.sin(np.linspace(0, np.pi, 40)), strict=True):
        f = mean_f * np.minimum(AGES / 2, 1)
        years.append(pd.DataFrame({"year": year, "age": AGES, "numbers": numbers, "f": f, **BIOLOGY}))
        ssb = numbers @ (BIOLOGY["maturity"] * BIOLOGY["stock_weight"])
        survivors = numbers * np.exp(-f - BIOLOGY["m"])
        recruits = 1.3e4 * ssb / (8e3 + ssb) * random.lognormal(0, 0.25)
        numbers = np.array([recruits, *survivors[:-2], survivors[-2:].sum()])
    return pd.concat(years)


def assessment_folder(folder, settings="", table=None, keys="fbar = [2, 4]"):
    """`settings` are further tables of settings.toml, and `keys` go under [assessment]."""
    write_table(folder, "bank.csv", at_age() if table is None else table)
    (folder / "data").mkdir()
    text = f'[assessment]\npath = "../bank.csv"\n{keys}\n{settings}'
    (folder / "data" / "settings.toml").write_text(text, encoding="utf-8")
    return folder / "data"
