"""Which stock and which draw each row belongs to."""

import unicodedata
from collections.abc import Collection, Mapping
from itertools import combinations

import pandas as pd

from srlib.errors import InputError
from srlib.readers import ices, numbers
from srlib.readers.series import JOINT, Options, listed, some
from srlib.readers.stock_table.cells import Table
from srlib.readers.stock_table.headings import QUANTITIES, YEARS
from srlib.readers.stock_table.roles import Roles

ROLES = ("stock", "component", "draw", "chain")
_MOST_TRIED = 10
_STRAY_REPEATS = 0.05


def label_columns(table: Table, used: Collection[int] = (), fewest_rows: int = 2) -> dict[int, pd.Series]:
    """The columns of words, and then of whole numbers, whose values each stand on several rows."""
    words, wholes = {}, {}
    for i in range(len(table.headings)):
        if i in used or table.grid.cells[i].nunique() * fewest_rows > len(table.grid.cells):
            continue
        if not table.is_numeric(i):
            words[i] = table.grid.labels(i)
        elif table.headings[i].role in (*ROLES, "age") or (
            table.headings[i].role not in (*YEARS, *QUANTITIES)
            and not (table.rough(i) % 1 > 0).any()
            and table.rough(i).nunique() * 2 <= len(table.grid.cells)
        ):
            wholes[i] = table.grid.labels(i)
    return words | wholes


def separators(keys: pd.DataFrame, labels: Mapping[int, pd.Series]) -> list[int]:
    """The fewest of these columns that tell apart the rows with the same keys."""
    repeats = keys.duplicated().sum() if labels else 0
    varied = [i for i, column in labels.items() if repeats > 1 and column.nunique(dropna=False) > 1]
    for size in (1, 2, 3):
        left = {
            chosen: pd.concat([keys, *(labels[i] for i in chosen)], axis=1, ignore_index=True)
            .duplicated()
            .sum()
            for chosen in combinations(varied if size == 1 else varied[:_MOST_TRIED], size)
        }
        if left and min(left.values()) <= _STRAY_REPEATS * repeats:
            return list(min(left, key=left.__getitem__))
    return []


def repeated(table: Table, keys: pd.DataFrame, year: int, what: str = "") -> InputError:
    same = keys.groupby(list(keys), dropna=False).ngroup()
    first, second = same.index[same == same[same.duplicated()].iloc[0]][:2]
    return InputError(
        f"{table.grid.where}: {what}year {table.grid.row(first)[year]} is repeated, in rows "
        f"{table.grid.row_in_file(first, year)} and {table.grid.row_in_file(second, year)}. Keep one, name "
        "the column that tells the series apart with --by, or choose rows with --where or --rows."
    )


def _unmerged(labels: pd.Series) -> pd.Series:
    """Merged cells leave each name once, above its blanks."""
    return labels.ffill() if labels.hasnans and labels.dropna().is_unique else labels


def _complete(table: Table, i: int, what: str) -> pd.Series:
    labels = _unmerged(table.grid.names(i, what))
    if labels.hasnans:
        raise table.grid.fault(
            labels.isna().idxmax(),
            i,
            f"the value is missing. Fill it in, or leave such rows out with --where '#{i + 1}!='.",
        )
    return labels


def draws(table: Table, years: pd.Series, roles: Roles) -> dict[str, pd.Series]:
    """The column `draw`, if there are draws."""
    used = roles.used()
    found = {
        role: [i for i, heading in enumerate(table.headings) if heading.role == role and i not in used]
        for role in ("chain", "draw")
    }
    if not found["draw"]:
        return {}
    places = [*found["chain"][:1], max(found["draw"], key=lambda i: table.grid.cells[i].nunique())]
    stocks = [table.grid.cells[i] for i, one in enumerate(table.headings) if one.role == "stock"]
    one_row_a_year = not pd.concat([years, *stocks], axis=1, ignore_index=True).duplicated().any()
    if one_row_a_year and table.grid.cells[places[-1]].nunique() > 1:
        return {}  # so "sample" means something else
    labels = [_complete(table, i, "draw") for i in places]
    roles.others |= dict.fromkeys(found["chain"] + found["draw"], "draw")
    return {"draw": labels[0] if len(labels) == 1 else labels[0] + ":" + labels[1]}


def stocks(table: Table, frame: pd.DataFrame, roles: Roles, options: Options) -> dict[str, pd.Series]:
    """The column `stock`, if the table names stocks or holds several."""
    if options.by is not None:
        places = [table.find_one(name, "--by") for name in listed(options.by)]
        roles.others |= dict.fromkeys(places, "stock")
        return {"stock": _joined([_complete(table, i, "stock") for i in places])}
    used = roles.used()
    # What no series may repeat.
    keys = frame[[key for key in ("year", "draw", *ices.KEYS) if key in frame]][frame["unfit"].isna()]
    labels = {i: _unmerged(column) for i, column in label_columns(table, used).items()}
    asked = [
        i
        for i, column in labels.items()
        if options.stock is not None and str(options.stock).casefold() in map(str.casefold, _names(column))
    ]
    headed = [i for i, one in enumerate(table.headings) if one.role == "stock" and i not in used]
    headed = [i for i in headed if (i in labels or not table.is_numeric(i)) and table.grid.filled([i]).any()]
    headed.sort(key=lambda i: (i not in asked, table.is_numeric(i)))
    places = headed[:1] or asked[:1]
    names = [_complete(table, i, "stock") for i in places]
    spare = {i: labels[i] for i in [*asked, *labels] if i not in places}
    keys = keys.assign(stock=names[0]) if names else keys
    components = [i for i in spare if table.headings[i].role == "component" and _names(spare[i])]
    further = components or separators(keys, {i: spare[i][keys.index] for i in spare})
    for i in further:
        column = spare[i].where(spare[i].isin(_names(spare[i])))
        # A stock that is one series keeps its plain name.
        divided = column.groupby(names[0]).transform("nunique") > 0 if names else True
        names.append(column.fillna("NA").where(pd.Series(divided, column.index)))
    roles.others |= dict.fromkeys(places + further, "stock")
    return {"stock": _joined(names)} if names else {}


def misspellings(stocks: pd.Series) -> dict[str, str]:
    """A caution for each name that differs from another only in case, spacing or a final stop."""
    alike: dict[str, list[str]] = {}
    for name in stocks.dropna().unique():
        plain = "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".,")
        alike.setdefault(plain, []).append(name)
    return {
        name: f"{some(map(repr, names))} are read as different stocks. If they are one, spell them alike."
        for names in alike.values()
        if len(names) > 1
        for name in names
    }


def _names(labels: pd.Series) -> list[str]:
    return [name for name in labels.dropna().unique() if not numbers.is_missing(name)]


def _joined(names: list[pd.Series]) -> pd.Series:
    joined = names[0]
    for more in names[1:]:
        joined = joined + (JOINT + more).fillna("")
    return joined
