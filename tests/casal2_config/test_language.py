import itertools
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from srlib.errors import DataNotice, InputError
from srlib.readers.casal2_config.blocks import Configuration
from srlib.readers.casal2_config.lines import Place
from srlib.readers.casal2_config.values import Values


def parse(folder, text, **others):
    for name, content in {"config": text, **others}.items():
        path = folder / f"{name}.csl2"
        path.parent.mkdir(exist_ok=True)
        path.write_text(content, encoding="utf-8")
    return Configuration(folder / "config.csl2")


def values(text):
    return Values(Place(Path("a.csl2"), 7), "v", text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1990 1992:1994", [1990, 1992, 1993, 1994]),
        ("3 : 1", [3, 2, 1]),
        ("1.3 * 2\t0.5*1  2.*2", [1.3, 1.3, 0.5, 2, 2]),
        ("1e-011 -.5 +1E2", [1e-11, -0.5, 100]),
    ],
)
def test_ranges_and_repeats(text, expected):
    assert values(text).numbers() == expected


def test_years_may_be_separated_by_commas():
    assert values("1990,1992:1993").integers() == [1990, 1992, 1993]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.just(1.0), min_size=1))
def test_repeats_are_the_values_written_out(numbers):
    text = " ".join(f"{value!r}*{len(list(run))}" for value, run in itertools.groupby(numbers))
    assert values(text).numbers() == numbers


@pytest.mark.parametrize("text", ["0,5", "nan", "1e999", "1_000", "", "1:999999999", "1*999999999", "1990:"])
def test_a_bad_number_names_its_line(text):
    with pytest.raises(InputError, match=r"a\.csl2, line 7: 'v'"):
        values(text).numbers()


def test_comments_keep_the_line_numbers(tmp_path):
    text = "# not /* opened\n@MODEL\n/* a\n@b # c */ Min_Age 1 # one\nmax_age /* old: 8 */ 9##"
    (block,) = parse(tmp_path, text).blocks
    assert (block.get("min_age").integer(), block.get("min_age").place.line) == (1, 4)
    assert (block.get("max_age").integer(), block.get("max_age").place.line) == (9, 5)


def test_includes_are_spliced_in_place_whatever_their_case_or_slashes(tmp_path):
    others = {"parts/one #1": '@a\n!include "two.csl2"', "parts/two": "\nx 1", "empty": ""}
    text = '!INCLUDE "Parts\\One #1.csl2" # first\ny 2\n!include "empty.csl2"'
    with pytest.warns(DataNotice, match="line 3: the included file 'empty.csl2' is empty"):
        (block,) = parse(tmp_path, text, **others).blocks
    assert block.get("x").place == Place(tmp_path / "parts" / "two.csl2", 2)
    assert block.get("y").place == Place(tmp_path / "config.csl2", 2)


def test_an_include_cycle_is_an_error(tmp_path):
    with pytest.raises(InputError, match=r"b\.csl2, line 2: .*cycle \(config.csl2 -> a.csl2 -> b.csl2 -> a"):
        parse(tmp_path, '!include "a.csl2"', a='!include "b.csl2"', b='\n!include "./a.csl2"')


def test_includes_that_multiply_are_cut_short(tmp_path):
    files = {f"f{n}": f'!include "f{n + 1}.csl2"\n' * 2 for n in range(40)}
    with pytest.raises(InputError, match="at most 200 includes"):
        parse(tmp_path, '!include "f0.csl2"', f40="#", **files)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('\n!include "gone.csl2"', "line 2: cannot find the included file 'gone.csl2'"),
        ("@a\n/* open\nx 1", "line 2: .*never closed"),
        ("@a\ntable t\n1 2\n@b", "line 2: 'table t' is never closed"),
        ("@a\ntable t\nend_table", "line 2: 'table t' is empty"),
        ("@a\nend_table", "line 2: .*closes no table"),
        ("@a\ntable t\n1\nend_table\ntable T\n1\nend_table", "line 5: .*already has"),
        ("x 1", "line 1: 'x' is outside any block"),
        ("@a b c", "line 1: .*one word"),
    ],
)
def test_bad_syntax_names_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=f"config.csl2, {message}"):
        parse(tmp_path, text)


def test_a_table_gives_each_cell_its_line(tmp_path):
    (block,) = parse(tmp_path, "@a\nTABLE Catches\nYear\tTrawl\n\n2000 5 # t\nEND_TABLE").blocks
    (record,) = block.table("catches").records()
    assert (record["trawl"].number(), record["trawl"].place.line) == (5, 5)


def test_what_nobody_asked_for_is_refused(tmp_path):
    configuration = parse(tmp_path, "@model\nmin_age 1\nstepness 1")
    configuration.only("model").get("min_age")
    configuration.only("model").find("steepness")
    configuration.refuse_unread()
    with pytest.raises(InputError, match=r"line 3: 'stepness' in @model is not supported.*'steepness'"):
        raise configuration.problems.refusal(configuration.files)
