import gzip

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srlib import DataNotice, InputError
from srlib.readers import numbers, source
from srlib.readers.table import Column, read_table

pytestmark = pytest.mark.filterwarnings("error")

COLUMNS = [Column("year", "integer"), Column("ssb", minimum=0), Column("recruits", aliases=("rec",))]
CLEAN = "year,ssb,recruits\n2000,1250.5,48200\n2001,980,7\n"
VALUES = [[2000, 1250.5, 48200], [2001, 980, 7]]


@pytest.fixture
def read(tmp_path):
    def read(content, columns=COLUMNS, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, columns, ("year",), **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",,\n", "\n\n,,\n")),
        *(CLEAN.replace(",", separator) for separator in ("\t", ";", "|", "   ", " , ")),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.rstrip(),
        "Year, SSB and recruits of cod\nsep=,\n\n" + CLEAN,
        "# year ssb recruits\n" + CLEAN.replace("2001", "# revised\n2001"),
        "Année de référence\nYEAR;SSB (t);Rec\n2001;980;7\n2000;1\xa0250,5;48\xa0200\n".encode("cp1252"),
        "year;ssb;rec\n2000;1.250,5;48.200\n2001;980;7\n",
        'year,ssb,rec\n2000,"1,250.5","48,200"\n2001,980,7\n',
        "year,ssb,rec\n,(t),thousands\n2000.0,1.2505E+03,48'200\nyear,ssb,rec\n2001,980,7\n",
        '"year" "ssb" "rec"\n"1" 2000 1250.5 48200\n"2" 2001 980 7\n',
    ],
)
def test_a_file_as_people_save_it_reads_like_the_clean_one(read, content):
    assert read(content).to_numpy().tolist() == VALUES


@pytest.mark.parametrize("foot", ["Total,2230.5,48207", "Source: the working group"])
def test_a_footnote_is_left_out_with_a_notice(read, foot):
    with pytest.warns(DataNotice, match="row 4"):
        assert read(f"{CLEAN}{foot}\n").to_numpy().tolist() == VALUES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "2000,1,1\n", "year 2000 is repeated, in rows 2 and 4"),
        (CLEAN + "2002,-999,1\n", "row 4, column 'ssb': -999 is negative"),
        (CLEAN + "2002,about 5,1\n", "row 4, column 'ssb': 'about 5' is not a number"),
        (CLEAN + "2002,5²,1\n", "is not a number"),
        (CLEAN + "2002,1e999,1\n", "infinite"),
        (CLEAN + "2002.5,5,1\n", "not a whole number"),
        (CLEAN + "2002,,1\n", "row 4, column 'ssb': the value is missing"),
        (CLEAN + "2002,1,250,3\n", "row 4: 4 cells under 3 headings"),
        ("year,ssb,rec\n2000,1,250,3\n2001,1,350,4\n", "row 2: 4 cells"),
        (CLEAN + "2002,12", "cut off"),
        ("year;ssb;rec\n2000;1,5;1\n2001;2,5;1\n2002;3.5;1\n", "row 4.*decimal mark"),
        ("year\tssb\trec\n2000\t1,250\t3\n", "could be 1250 or 1.25"),
        ("year;ssb;rec\n2000;1.250;3\n", "could be 1.25 or 1250"),
        ("year,ssb,ssb,rec\n2000,1,2,3\n", "could each be 'ssb'"),
        ("year,sbb,rec\n2000,1,2\n", "no column 'ssb'.*Did you mean 'sbb'"),
        ("2000,1,2\n", "no row of headings"),
        ("year,ssb,rec\n", "no data"),
        ("", "empty"),
        (b"PK\x03\x04broken", "Excel"),
        (b"\x89PNG\0\0\0\rIHDR" + bytes(range(256)), "not text"),
    ],
)
def test_bad_input_is_refused_by_place(read, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read(content)


def test_a_doubtful_separator_is_never_read_silently(read):
    with pytest.warns(DataNotice, match="read as 1250"):
        read('year,ssb,rec\n2000,"1,250",3\n')
    assert read("year\tssb\trec\n2000\t1,250\t3\n", decimal=",")["ssb"][0] == 1.25


def test_optional_missing_and_unnamed_columns(read):
    columns = [Column("year", "integer"), Column("cv", missing=True), Column("area", required=False)]
    table = read("year,cv,1,2+\n2000,NA,0.25,0.75\n", columns, others="number")
    assert list(table) == ["year", "cv", "1", "2+"]
    np.testing.assert_array_equal(table.iloc[0], [2000, np.nan, 0.25, 0.75])


def test_the_sheet_with_the_table_is_found_and_two_are_not_guessed_between(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Read me"])
    sheet = book.create_sheet("cod")
    for row in (["Cod"], [], [None, "Year", "SSB", "Rec"], [None, 2001, "980", 7], [None, *VALUES[0]]):
        sheet.append(row)
    book.save(path)
    assert read_table(path, COLUMNS, ("year",)).to_numpy().tolist() == VALUES
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="'cod', 'cod Copy'"):
        read_table(path, COLUMNS)
    assert len(read_table(path, COLUMNS, sheet="COD")) == 2


def test_the_size_limit_also_holds_for_what_a_compressed_file_contains(read, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 1000)
    for content in (CLEAN * 100, gzip.compress(CLEAN.encode() * 100)):
        with pytest.raises(InputError, match="over the limit"):
            read(content)


def test_a_large_file_gives_the_same_values_and_errors_as_a_small_one(read):
    values = np.random.default_rng(1).lognormal(size=(2, 15_000))
    frame = pd.DataFrame({"year": range(15_000), "ssb": values[0], "recruits": values[1]})
    text = frame.to_csv(index=False)
    pd.testing.assert_frame_equal(read("Title\n" + text), frame, check_exact=True)
    pd.testing.assert_frame_equal(read(text.replace(",", ";")), frame, check_exact=True)
    with pytest.raises(InputError, match="row 15002, column 'ssb': -1 is negative"):
        read(text + "15000,-1,1\n")


@given(st.integers(0, 10**12), st.sampled_from([",.", ".,", " ,", "\u202f,", "'."]))
def test_any_grouped_number_reads_back(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert numbers.decimal_mark([text])[0] == marks[1]
    assert numbers.parse(text, marks[1]) == hundredths / 100
