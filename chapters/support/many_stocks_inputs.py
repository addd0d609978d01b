"""The RAM Legacy file, if `srlib fetch` has brought it, and the stock to set among its stocks."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import own_stock_inputs
import pandas as pd

import srlib
from srlib.book import Page, YourStock
from srlib.fetch import catalogue
from srlib.fetch.folder import RAM_FILE
from srlib.readers.ram import load_ram


@dataclass(frozen=True)
class Ram:
    """`files` is empty unless the data have been fetched."""

    files: list[Path]
    credit: str = f"RAM Legacy Stock Assessment Database (Ricard et al. 2012), from {catalogue.RAM.citation}"

    def read(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The usable pairs of all stocks, and every stock's name and region."""
        with warnings.catch_warnings():
            # The chapter counts the stocks and years that are left out, in place of hundreds of notices.
            warnings.simplefilter("ignore", srlib.SrlibWarning)
            pairs = srlib.read(self.files[0], many=True)
        file = load_ram(self.files[0])
        return pairs, pd.DataFrame({"name": file.names, "region": file.regions}).rename_axis("stock")


def read(page: Page) -> tuple[Ram, YourStock]:
    files = [root / RAM_FILE for root in page.data.roots if (root / RAM_FILE).is_file()]
    yours = page.assessment or own_stock_inputs.named_in_settings(
        page, page.read_settings(own_stock_inputs.Settings, "own_stock")
    )
    return Ram(files[-1:]), yours
