"""Read and check chapter 6's series."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from srlib.book.data_folder import DataFolder
from srlib.book.own_stock.settings import Settings
from srlib.errors import InputError
from srlib.readers.pairs import read_file
from srlib.readers.series import Options
from srlib.report.account import Account

FEWEST_PAIRS, MOST_PAIRS = 8, 200


@dataclass(frozen=True)
class Inputs:
    """The file, the keywords that `srlib.read` needs for it, and what reading it found."""

    path: Path
    keywords: dict[str, Any]
    account: Account


def load(data: DataFolder, settings: Settings) -> Inputs:
    path = data.path(settings.data_set, settings.file)
    given = {name: getattr(settings, name) for name in ("ssb", "recruits", "stock", "lag")}
    keywords = {name: value for name, value in given.items() if value not in ("", "auto")}
    try:
        reading = read_file(path, Options(**keywords))
    except InputError as error:
        raise InputError(
            f"{error} In the book, these options are keys of [own_stock] in settings.toml."
        ) from None
    if reading.draws:
        keywords["draw"] = "median"
        reading = read_file(path, Options(**keywords))
    if not FEWEST_PAIRS <= len(reading.pairs) <= MOST_PAIRS:
        raise InputError(
            f"{path}: {len(reading.pairs)} pairs, and the chapter 'Your own stock' needs {FEWEST_PAIRS} to "
            f"{MOST_PAIRS}. Name another series under [own_stock] in settings.toml."
        )
    account = Account.of(reading)
    if settings.data_set == "sardine":  # its headings carry no units
        account = replace(account, ssb_unit="thousand t", recruits_unit="billions")
    return Inputs(path, keywords, account)
