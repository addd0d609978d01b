"""One invented stock as each program would write it, and real assessments against their own values."""

import gzip
import re
import struct

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import srlib
from srlib import InputError
from srlib.errors import PairsOnly
from srlib.readers import source
from srlib.readers.by_age import folder

pytestmark = pytest.mark.filterwarnings("error")

YEARS, AGES = range(2001, 2013), range(1, 6)
_random = np.random.default_rng(4)


def by_age(values, noise=0.0):
    values = np.broadcast_to(values, (len(YEARS), len(AGES))) * _random.lognormal(0, noise, (12, 5))
    return pd.DataFrame(values.round(4), pd.Index(YEARS, name="Year"), AGES)


N, F = by_age([9000, 5000, 2500, 1200, 900], 0.4).round(), by_age([0.05, 0.2, 0.4, 0.5, 0.45], 0.2)
W, M, MAT = by_age([0.1, 0.4, 0.9, 1.5, 2.2], 0.1), by_age(0.2), by_age([0, 0.3, 0.8, 1, 1])
TAF = {"natage": N, "fatage": F, "wstock": W, "natmort": M, "maturity": MAT}
SHARES = {"propf": by_age(0.2), "propm": by_age(0.35)}
SSB = (N * W * MAT * np.exp(-0.2 * F - 0.35 * M)).sum(axis=1)


def summary(ssb=SSB):
    return pd.DataFrame({"Rec": N[1], "SSB": ssb, "Fbar": F[[2, 3, 4]].mean(axis=1).round(3)})


def taf(path, **changes):
    for name, table in (TAF | SHARES | {"summary": summary()} | changes).items():
        place = path / ("output" if name in ("natage", "fatage", "summary") else "data")
        place.mkdir(parents=True, exist_ok=True)
        if table is not None:
            text = table if isinstance(table, str) else table.to_csv(lineterminator="\n")
            (place / f"{name}.csv").write_text(text, encoding="utf-8")
    return path


def lowestoft(table, title, kind=1, code=1, gap=" "):
    body = {1: table, 2: table.iloc[:1], 3: table.iloc[:1, :1], 5: table.iloc[:, :1]}[code]
    lines = [[1, kind], table.index[[0, -1]], table.columns[[0, -1]], [code], *body.to_numpy()]
    return f"{title}\n" + "".join(gap.join(map(str, line)) + "\n" for line in lines)


def r_object(value, **attributes):
    """In R's serialization: a dict is a pairlist, None an S4 object, and a tuple a list."""

    def whole(*numbers):
        return struct.pack(f">{len(numbers)}i", *numbers)

    def text(string):
        return whole(0x40009, len(string)) + string.encode()

    if isinstance(value, bytes):
        return value
    if isinstance(value, dict):
        return b"".join(whole(0x402, 1) + text(k) + r_object(v) for k, v in value.items()) + whole(254)
    if value is None:
        kind, body = 25, b""
    elif isinstance(value, tuple):
        kind, body = 19, whole(len(value)) + b"".join(map(r_object, value))
    elif isinstance(value[0], str):
        kind, body = 16, whole(len(value)) + b"".join(map(text, value))
    else:
        kind, body = 14, whole(len(value)) + np.asarray(value, ">f8").tobytes()
    return whole(kind | 0x200 * bool(attributes)) + body + (r_object(attributes) if attributes else b"")


def flstock(numbers=N, harvest="f", seasons=1, plus=5):
    def quant(table, unit):
        levels = (AGES, YEARS, ["unique"], range(seasons), ["unique"], [1])
        names = tuple([str(level) for level in one] for one in levels)
        return r_object(np.tile(table.to_numpy().ravel(), seasons), dimnames=names, units=[unit])

    slots = {"stock.n": (numbers, "1000"), "harvest": (F, harvest), "stock.wt": (W, "kg"), "m": (M, "m")}
    slots |= {"mat": (MAT, ""), "harvest.spwn": (SHARES["propf"], ""), "m.spwn": (SHARES["propm"], "")}
    limits = r_object([plus, 2, 4], names=["plusgroup", "minfbar", "maxfbar"])
    return r_object(
        None,
        name=["Pout"],
        range=limits,
        **{k: quant(*v) for k, v in slots.items()},
        **{"class": ["FLStock"]},
    )


def save_r(path, value):
    opening = b"RDX2\n" * isinstance(value, dict) + b"X\n" + struct.pack(">3i", 2, 0x40300, 0x20300)
    path.write_bytes(gzip.compress(opening + r_object(value)))
    return path


def is_the_stock(stock, check="agrees"):
    assert stock.ssb.tolist() == approx(SSB.tolist())
    assert approx(F.to_numpy()) == stock.matrix("f").T
    assert stock.pairs["recruits"].tolist() == N[1].tolist()[1:]
    assert stock.check.status == check
    return True


def test_a_taf_folder_is_read_past_whatever_else_it_holds(tmp_path):
    taf(tmp_path, catage_res=F - 1, survey=N / 7, wstock_full=W * 2, notes="SSB and age\n1,2,x\n")
    taf(tmp_path / "retro", natage=N * 2, wcatch=W * 3)
    (tmp_path / "report").mkdir()
    N.round(-2).to_csv(tmp_path / "report" / "natage.csv")
    (tmp_path / "output" / "natage.png").write_bytes(b"\x89PNG\0")
    stock = srlib.read_stock(tmp_path)
    assert is_the_stock(stock)
    assert (stock.format, stock.fbar, stock.lag, stock.units["biomass"]) == ("TAF folder", (2, 4), 1, "t")
    assert not stock.has("catch_weight")
    assert "not used: data/catage_res.csv, data/survey.csv" in stock.describe()


LAYOUTS = {
    "plus sign": lambda t: t.rename(columns={5: "5+"}).to_csv(),
    "plus group": lambda t: t.rename(columns={5: "+gp"}).to_csv(sep="\t"),
    "R's names": lambda t: t.set_axis(["X1", "X2", "X3", "X4", "X5."], axis=1).reset_index().to_csv(),
    "write.table": lambda t: t.to_csv(sep=" ", index_label=False),
    "years across": lambda t: t.T.rename_axis("Age").to_csv(),
    "European": lambda t: "Pout, final run\n\n" + t[::-1].to_csv(sep=";", decimal=","),
    "a mean below": lambda t: pd.concat([t, t.mean().to_frame("Mean").T]).to_csv(),
    "long": lambda t: t.rename_axis(columns="Age").stack().rename("Value").to_csv(),
    "exponents": lambda t: t.rename(index="{:.3E}".format, columns="{:.2E}".format).to_csv(),
    "panels": lambda t: t[:6].T.to_csv() + "\n" + t[6:].T.to_csv(),
    "Lowestoft": lambda t: lowestoft(t, "Auto written", gap=","),
    "wrapped": lambda t: re.sub(r"(?m)^(\S+ \S+ \S+) ", "\\1\n", lowestoft(t, "Pout")) + "Revised in May\n",
    "page": lambda t: t.reset_index().to_html(index=False),
}


@pytest.mark.parametrize("first", range(0, len(LAYOUTS), 3))
def test_any_mixture_of_layouts_reads_the_same(tmp_path, first):
    layouts = ([*LAYOUTS.values()] * 2)[first:]
    tables = {name: save(table) for save, (name, table) in zip(layouts, (TAF | SHARES).items(), strict=False)}
    assert is_the_stock(srlib.read_stock(taf(tmp_path, **tables)))


@settings(max_examples=10)
@given(st.sampled_from(list(TAF)), st.sampled_from(YEARS), st.sampled_from(AGES))
def test_a_blank_cell_never_costs_a_year_in_silence(tmp_path_factory, name, year, age):
    table = TAF[name].copy()
    table.loc[year, age] = np.nan
    stock = srlib.read_stock(taf(tmp_path_factory.mktemp("run"), summary=None, **{name: table}))
    assert sorted([*stock.pairs["year"], *stock.left_out]) == [*YEARS]
    assert stock.cautions or stock.ssb.tolist() == approx(SSB[stock.ssb.index].tolist())


def test_a_summary_with_two_rows_of_headings(tmp_path):
    rows = pd.DataFrame({"low": SSB / 2, "value": SSB, "high": SSB * 2}).to_csv(header=False)
    stock = srlib.read_stock(taf(tmp_path, summary=f"Year,SSB,,\n,Low,Value,High\n{rows}"))
    assert is_the_stock(stock)
    assert stock.reported["ssb_high"].tolist() == approx((SSB * 2).tolist())


def test_a_workbook_by_the_names_of_its_sheets_or_its_titles(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "pout.xlsx") as book:
        for name, table in {
            "Stock numbers in 7.f": N,
            "Stock weights (kg)": W,
            "Summary": summary(),
            **SHARES,
        }.items():
            table.to_excel(book, sheet_name=name, startrow=2, startcol=1)
        for i, (title, table) in enumerate({"F at age": F, "Natural mortality": M, "Maturity": MAT}.items()):
            pd.DataFrame([[title]]).to_excel(
                book, sheet_name="More", startrow=9 * i, header=False, index=False
            )
            table.T.to_excel(book, sheet_name="More", startrow=9 * i + 1)
    assert is_the_stock(srlib.read_stock(path))


def test_sam_with_its_page_of_results_its_settings_and_code_that_is_not_run(tmp_path):
    for name, table in {"sw": W, "nm": M, "mo": MAT, "pf": SHARES["propf"], "pm": SHARES["propm"]}.items():
        (tmp_path / f"{name}.dat").write_text(lowestoft(table, "auto written", 2) + "#' stop('run')\n")
    own = summary().assign(Low=SSB / 1.2, High=SSB * 1.2)[["SSB", "Low", "High"]]
    pages = {"stock numbers at age": N, "fishing mortality at age": F, "spawning stock biomass": own}
    for i, (title, table) in enumerate(pages.items()):
        page = (
            table.reset_index()
            .to_html(index=False)
            .replace("<thead>", f"<tr><td>Estimated {title}</td></tr>")
        )
        (tmp_path / f"tab{i}.html").write_text(page)
    (tmp_path / "model.cfg").write_text("$maxAgePlusGroup\n# by fleet\n0 1\n\n$fbarRange\n# ages\n3 4\n")
    stock = srlib.read_stock(tmp_path)
    assert is_the_stock(stock)
    assert (stock.format, stock.fbar, stock.plus_group) == ("SAM", (3, 4), False)
    assert stock.ssb_sigma == approx(np.log(1.2) / 1.96, rel=1e-4)


def test_a_lowestoft_index_chooses_its_own_files_in_all_four_codes(tmp_path):
    files = [(W, 4, 1), (M, 5, 3), (MAT, 6, 2), (SHARES["propf"], 7, 5), (SHARES["propm"], 8, 3)]
    for stock, scale in (("a", 1), ("b", 0.5)):
        for table, kind, code in [*files, (F, 12, 1), (N, 13, 1)]:
            (tmp_path / f"{stock}{kind}.dat").write_text(lowestoft(table * scale, "", kind, code))
        names = "".join(f"C:\\VPA\\{stock.upper()}{kind}.DAT\n" for kind in (4, 5, 6, 7, 8, 12, 13))
        (tmp_path / f"{stock}.ind").write_text(f"Pout {stock}: INDEX FILE\n1\n{names}****\n")
    stock = srlib.read_stock(tmp_path / "a.ind")
    assert is_the_stock(stock, "impossible")
    assert stock.name == "Pout a"
    with pytest.raises(InputError, match="could each be numbers, and they differ"):
        srlib.read_stock(tmp_path)


def test_inputs_past_the_plus_group_are_folded_into_it(tmp_path):
    caught, weight = by_age(30.0).assign(older=10.0), W.assign(older=W[5] + 4)
    older = {"catage": caught, "wcatch": weight, "landfrac": caught * 0 + 0.5}
    stock = srlib.read_stock(taf(tmp_path, **{k: v.rename(columns={"older": 6}) for k, v in older.items()}))
    assert stock.matrix("catch_weight")[-1] == approx(W[5].to_numpy() + 1)
    assert (stock.matrix("catch_numbers")[-1, 0], stock.matrix("landings_numbers")[-1, 0]) == (40, 20)


def test_an_flstock_alone_among_others_or_beside_its_tables(tmp_path):
    stock = srlib.read_stock(save_r(tmp_path / "one.rds", flstock(plus=np.nan)))
    assert is_the_stock(stock, "impossible")
    assert (stock.name, stock.fbar, stock.plus_group) == ("Pout", (2, 4), False)
    assert stock.units == {"biomass": "t", "recruits": "thousands"}
    run = taf(tmp_path / "run", wstock=W * 1.1, natmort=None)
    both = save_r(run / "all.RData", {"runs": r_object((flstock(N * 2), flstock()), names=["old", "new"])})
    assert is_the_stock(srlib.read_stock(run))
    assert is_the_stock(srlib.read_stock(both, sheet="runs$new"), "impossible")
    with pytest.raises(InputError, match=r"runs\$old.*runs\$new.*--sheet"):
        srlib.read_stock(both)


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        (flstock(harvest="hr"), "harvest rate"),
        (flstock(seasons=2), "2 values of season"),
        (flstock()[:-900] + b"FLStock", "damaged"),
        ({"x": [1.0]}, "no FLStock"),
        ({"fit": r_object(([1.0], [1.0]), names=["sdrep", "keyLogFsta"])}, r"(?s)SAM fit.*ntable\(fit\)"),
    ],
    ids=range(5),
)
def test_r_files_that_are_refused(tmp_path, saved, cause):
    with pytest.raises(InputError, match=cause):
        srlib.read_stock(save_r(tmp_path / "model.RData", saved))


@pytest.mark.parametrize(
    ("changes", "advice", "cure"),
    [
        ({"summary": summary(SSB * 100)}, "--weight-scale 100", {"weight_scale": 100}),
        ({"summary": summary(SSB / 2)}, "--female-share 0.5", {"female_share": 0.5}),
        (
            {"propf": None, "propm": None},
            "--f-before-spawning 0.2 --m-before-spawning 0.35",
            {"f_before_spawning": 0.2, "m_before_spawning": 0.35},
        ),
        ({"propf": None}, "--f-before-spawning 0.2 closes", {"f_before_spawning": 0.2}),
        ({"summary": summary(SSB + 2 * N[5])}, "a plus group", None),
        ({"summary": summary(SSB.mask(SSB.index == 2004, 99))}, "slip in the tables of 2004", None),
    ],
)
def test_the_check_names_the_cause_and_its_option_cures_it(tmp_path, changes, advice, cure):
    check = srlib.read_stock(taf(tmp_path, **changes)).check
    assert (check.status, advice in check.text) == ("differs", True), check.text
    if cure:
        assert srlib.read_stock(tmp_path, **cure).check.status == "agrees"


def test_the_check_turns_at_half_a_percent_and_grams_are_converted_with_a_note(tmp_path):
    for scale, status in ((1.004, "agrees"), (1.006, "differs")):
        assert srlib.read_stock(taf(tmp_path, summary=summary(SSB * scale))).check.status == status
    stock = srlib.read_stock(taf(tmp_path, wstock=W * 1000))
    assert is_the_stock(stock)
    assert ("multiplied by 0.001" in stock.describe(), stock.units["biomass"]) == (True, "t")
    assert srlib.read_stock(taf(tmp_path, summary=summary(SSB / 1000))).units["biomass"] == ""


@pytest.mark.parametrize(
    ("name", "share", "lag", "cautioned"),
    [
        ("her.27.x", 0.67, 1, False),
        ("herring", 0.25, 0, False),
        ("herring", 0.5, 0, True),
        ("other", 0.67, 0, True),
    ],
)
def test_winter_rings(tmp_path, name, share, lag, cautioned):
    tables = {
        key: table.rename(columns=lambda age: age - 1)
        for key, table in (TAF | {"propm": by_age(share)}).items()
    }
    stock = srlib.read_stock(taf(tmp_path / name, propf=None, summary=None, **tables))
    assert (stock.lag, any("--lag" in text for text in stock.cautions)) == (lag, cautioned)


def test_forecast_years_are_left_out_and_codes_are_missing(tmp_path):
    caught = N.loc[:2008].copy()
    caught.loc[2003, 2] = -9
    stock = srlib.read_stock(taf(tmp_path, catage=caught))
    assert (stock.last_year, stock.pairs["year"].max(), list(stock.left_out)) == (
        2008,
        2008,
        [*range(2009, 2013)],
    )
    assert stock.cautions == ("-9 is taken for a missing value in the catch_numbers of 2003.",)
    assert len(srlib.read_stock(tmp_path, keep_all=True).pairs) == 11


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"natmort": None}, r"for m \(natmort\).*--m gives"),
        ({"propf": "see the report\n"}, "propf.csv: holds no table"),
        ({"fatage": F.to_csv().replace("2004,", "2O04,")}, "row 5: '2O04' is not a year"),
        ({"fatage": F.to_csv().replace("2004,", "2003,")}, "row 5: 2003 is repeated"),
        ({"fatage": F.to_csv().replace("2004,", "2004,x")}, "row 5, column '1': 'x0.*--missing"),
        ({"fatage": F.to_csv()[:-20]}, "row 13: . cells under 6"),
        ({"fatage": F.to_csv(index=False)}, "is not a year"),
        ({"wstock": W[[1, 2, 3]]}, "wstock.csv has ages 1-3"),
        (
            {"wstock": lowestoft(W, "").replace("2012", "2013", 1)},
            "needs 13 rows of values, and there are 12",
        ),
        ({"wstock": lowestoft(W, "").replace("5\n1\n", "5\n4\n", 1)}, "format code of 1, 2, 3 or 5"),
        ({"natage": N.rename(columns={5: "5 or more"})}, "column 6: the heading '5 or more' is not an age"),
        ({"natage": N.rename(columns={1: "l"})}, "column 2: the heading 'l' is not an age"),
        ({"west": W * 2}, "could each be stock_weight"),
    ],
)
def test_a_fault_is_refused_by_place(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        srlib.read_stock(taf(tmp_path, **changes))


def test_what_is_not_one_stock_by_age(tmp_path):
    taf(tmp_path / "a"), taf(tmp_path / "b")
    with pytest.raises(InputError, match=r"several assessments \(a, b\)"):
        srlib.read_stock(tmp_path)
    with pytest.raises(PairsOnly):
        srlib.read_stock(tmp_path / "a" / "output" / "summary.csv")
    with pytest.raises(InputError, match="--female-share is a positive number up to 1"):
        srlib.read_stock(tmp_path / "a", female_share=50)


def test_the_limits_hold_for_a_folder_and_for_what_is_packed_in_it(tmp_path, monkeypatch):
    taf(tmp_path)
    monkeypatch.setattr(source, "MAX_BYTES", 50_000)
    monkeypatch.setattr(folder, "MOST_TABLE_BYTES", 20_000)
    for i in range(3):
        assert is_the_stock(srlib.read_stock(tmp_path))
        (tmp_path / f"{i}.csv.gz").write_bytes(gzip.compress(b"0" * 10**6))
    with pytest.raises(InputError, match="its files are over the limit"):
        srlib.read_stock(tmp_path)
    monkeypatch.setattr(folder, "MOST_FILES", 5)
    with pytest.raises(InputError, match="over 5 files"):
        srlib.read_stock(tmp_path)


@pytest.mark.parametrize(
    ("path", "name", "ssb", "fbar", "lag", "pairs"),
    [
        ("taf_cod_347d", "Channel Cod", {1963: 151903, 2016: 161135}, (2, 4), 1, 53),
        ("taf_had_iceg", "had_iceg", {1979: 96072.2, 2014: 72366.2}, (4, 7), 2, 35),
        ("taf_ple_eche", "Plaice in VIId", {1980: 8180.68, 2015: 54377.7}, (3, 6), 1, 35),
        ("taf_wham_yellowtail", "yellowtail", {1973: 52076.8, 2016: 771.084}, (4, 5), 1, 43),
        ("sam_nscod", "nscod", {1963: 151881, 2015: 147243}, (2, 4), 1, 52),
        ("sam_nsher", "North Sea Herring", {1947: 4337032, 2015: 2075794}, (2, 6), 1, 68),
        ("sam_wbss_2026", "wbss_2026", {1991: 540210, 2025: 109391}, (2, 5), 0, 35),
        ("frasyr_vpa/data-raw/ex2_vpa.csv", "ex2_vpa", {2011: 21427.9}, (0, 3), 0, 30),
        ("lowestoft_had_ns/hadividx.dat", "North Sea and Skagerrak", {}, (2, 5), 0, 14),
    ],
)
def test_real_assessments_from_their_path_alone(outside, path, name, ssb, fbar, lag, pairs):
    stock = srlib.read_stock(outside / "assessments" / path)
    assert stock.ssb[list(ssb)].tolist() == approx(list(ssb.values()), rel=0.001)
    assert stock.check.status == ("agrees" if ssb else "impossible")
    assert (stock.fbar, stock.lag, len(stock.pairs), stock.units["biomass"]) == (fbar, lag, pairs, "t")
    assert stock.name.endswith(name)
