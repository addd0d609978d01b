"""A table of weight, maturity and mortality at age, for projections."""

from pathlib import Path

from srlib.errors import InputError
from srlib.readers.table import Column, read_table
from srlib.recruitment.biology import Biology

_COLUMNS = (
    Column("age", "integer", minimum=0),
    Column("weight", aliases=("wt", "stock weight"), minimum=0),
    Column("maturity", aliases=("mat",), minimum=0),
    Column("mortality", aliases=("m", "z", "natural mortality"), minimum=0),
)


def read_biology(path: Path) -> Biology:
    """The first age is the one at which recruits are counted, and the last is a plus group."""
    table = read_table(path, _COLUMNS, unique=("age",))
    if absent := table["age"][:-1][table["age"].diff(-1)[:-1] != -1].tolist():
        raise InputError(
            f"{path}: there is no row for age {absent[0] + 1}. Give every age up to the plus group."
        )
    try:
        weight, maturity, mortality = (table[name].tolist() for name in ("weight", "maturity", "mortality"))
        return Biology(weight, maturity, mortality, int(table["age"][0]))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
