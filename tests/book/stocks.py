"""Data folders for the two rebuilds that must read true: more years of the sardine, and another stock."""

import numpy as np
import pandas as pd

from srlib.book.layout import BUNDLED_DATA

TABLE_A1 = (BUNDLED_DATA / "published" / "sardine" / "components.csv").read_text()
TWO_MORE_YEARS = "2015,12.5,3.1,60.2,300.4\n2016,6.4,9.8,41.7,180.9\n"
OTHER_SOURCES = """[sardine]
title = "Invented herring <b>of *the* $Sound$</b>"
kind = "real"
origin = "Made up for a test."
units = { biomass = "tonnes", recruits = "thousands" }
components = { west = "inshore", south = "offshore" }
"""


def other_stock():
    """Invented: 1961 to 2004, in tonnes and thousands, with a true p of 0.4."""
    random = np.random.default_rng(7)
    first, second = np.exp(np.cumsum(random.normal(0, 0.25, (2, 44)), axis=1)) * [[6e4], [9e4]]
    ssb = first + 0.4 * second
    return pd.DataFrame(
        {
            "year": range(1961, 2005),
            "west_recruits": (30 * ssb / (1 + ssb / 1e5) * random.lognormal(0, 0.3, 44)).round(),
            "south_recruits": (4e5 * random.lognormal(0, 0.8, 44)).round(),
            "west_ssb": first.round(),
            "south_ssb": second.round(),
        }
    )


def data_folder(folder, components, **files):
    """A folder with this two-component series, and with `settings` or `sources` as TOML text."""
    (folder / "sardine").mkdir(parents=True, exist_ok=True)
    text = components if isinstance(components, str) else components.to_csv(index=False)
    (folder / "sardine" / "components.csv").write_text(text, encoding="utf-8")
    for stem, content in files.items():
        (folder / f"{stem}.toml").write_text(content, encoding="utf-8")
    return folder
