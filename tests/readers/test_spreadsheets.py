"""Tables as working groups lay them out. Expected values are read off the text of each case."""

import datetime
from pathlib import Path

import openpyxl
import pytest

import srlib
from srlib import DataNotice, InputError

pytestmark = pytest.mark.filterwarnings("ignore::srlib.SrlibWarning", "error::srlib.DataNotice")

WORKBOOK = Path(__file__).parent / "samples" / "workbook.xls"
PAIRS = [[2000 + i, 10 + i, 500 + i] for i in range(6)]


def table(heading="Year,SSB,Recruits", row="{},{},{}"):
    return "\r\n".join([heading, *(row.format(*pair) for pair in PAIRS), ""])


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "stock.csv").write_bytes(text.encode("utf-8-sig"))
        return srlib.read(tmp_path / "stock.csv", **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        table().replace("2005", "2005*"),
        table("Fishing year,SSB,Recruits").replace("2000", "2000/01").replace("2001,", "2001-2002,"),
        table("Year,SSB（t）,R［thousands］"),
        table(row="X{},{},{}"),
        table("Year,SSB '000 t,Recruitment x 10^6"),
        table("Year,SSB (sd),SSB (t),Rec (CV),Rec (000)", "{},1,{},2,{}"),
        table("Year,SSB,R,Sample", "{0},{1},{2},{1}"),
        table("Stock,Year,SSB,R", ",{},{},{}").replace(",2000", "cod,2000"),
        table("Year,SSB,R,,", "{},{},{},,") + ",,,Blim,70000\r\n",
    ],
)
def test_ordinary_layouts_give_the_same_pairs(read, text):
    assert read(text).to_numpy().tolist() == PAIRS


def test_an_age_and_units_under_the_headings_are_read(read):
    heading = "Year,SSB,Recruitment,F\n,,Age 3,Ages 4-7\n,tonnes,thousands,"
    pairs = read(table(heading, "{},{},{},0.3"))
    assert pairs.to_numpy().tolist() == [[2000, 10, 503], [2001, 11, 504], [2002, 12, 505]]
    assert "SSB: tonnes; recruits: thousands" in pairs.attrs["read"]


def test_summaries_and_numbered_footnotes_are_left_out_by_name(read):
    with pytest.warns(DataNotice) as notices:
        pairs = read(table() + "Mean,1,2\nSD,3,4\nMax,5,6\n1) Provisional,,\n")
    assert pairs.to_numpy().tolist() == PAIRS
    assert len(notices) == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("Year,SSB (log),R"), "no column 'ssb'"),
        (table("Stock,Year,SSB,R", "cod,{},{},{}").replace("cod,2003", ",2003"), "row 5, column 'Stock'"),
        (table().replace("505", "505 or so"), "row 7, column 'Recruits'"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_mistyped_year_is_pointed_out(read):
    assert "jump from 2005 to 20004" in read(table().replace("2004", "20004")).attrs["read"]


def test_a_cut_inside_the_last_number_is_pointed_out(read):
    assert len(read(table().rstrip())) == 6
    with pytest.warns(DataNotice, match="row 7 has no line ending.*cut off"):
        read(table().rstrip()[:-1])


def test_a_table_without_years_does_not_ask_for_a_lag(read):
    assert "--lag" not in read("S,R\n1,4\n2,4\n").attrs["read"]


def test_hidden_and_empty_sheets_give_way_and_dates_are_years(tmp_path):
    book = openpyxl.Workbook()
    for name in ("Template", "Old", "Final"):
        sheet = book.create_sheet(name)
        sheet.append(["Year", "SSB", "Recruits"])
        for year, ssb, recruits in PAIRS if name != "Template" else ():
            sheet.append([datetime.date(year, 1, 1), ssb, recruits + (name == "Old")])
    book["Old"].sheet_state = "hidden"
    book.save(tmp_path / "stock.xlsx")
    assert srlib.read(tmp_path / "stock.xlsx").to_numpy().tolist() == PAIRS
    assert srlib.read(tmp_path / "stock.xlsx", sheet="old")["recruits"][0] == 501


def test_an_excel_97_workbook(tmp_path):
    """It has a title, a number stored as text, a date and #N/A; its hidden sheet has #DIV/0!."""
    with pytest.warns(DataNotice, match=r"2002 \(missing recruits"):
        pairs = srlib.read(WORKBOOK)
    assert pairs.to_numpy().tolist() == [[2000, 1250.5, 48200], [2001, 980, 51750], [2003, 1100, 12300]]
    with pytest.raises(InputError, match="row 6, column 'Recruits': '#DIV/0!'"):
        srlib.read(WORKBOOK, sheet="Broken")
    (tmp_path / "cut.xls").write_bytes(WORKBOOK.read_bytes()[:2000])
    with pytest.raises(InputError, match="cannot be read as an Excel workbook"):
        srlib.read(tmp_path / "cut.xls")
