"""One invented series, written in the ways that agencies write theirs. The right pairs never change."""

import re

import pytest

import srlib
from srlib import InputError

YEARS = range(1990, 2000)
SSB = [5210, 3480, 7730, 2950, 6120, 8840, 4370, 3910, 7050, 5660]
RECRUITS = [18400, 9700, 22300, 12100, 30900, 15600, 11800, 26200, 19900, 14300]
PAIRS = [list(pair) for pair in zip(YEARS, SSB, RECRUITS, strict=True)]


def fields(year, ssb, recruits):
    """What a row's template may use. r1 to r3 are the recruits as dated at those ages; a to c are parts."""
    i = year - YEARS[0]
    aged = {f"r{age}": RECRUITS[i - age] for age in (1, 2, 3)}
    parts = {"a": recruits // 10, "b": recruits // 10 * 6, "c": recruits // 10 * 3}
    others = {"x": 1000 + 37 * i * i, "z": 900 - 41 * i, "lo": ssb - 900, "hi": ssb + 1500, "i": i + 1}
    return (
        {"y": year, "s": ssb, "r": recruits, "y1": year - 1, "y2": year - 2, "y3": year + 3}
        | aged
        | parts
        | others
    )


def table(heading, row, foot=""):
    return "\n".join([heading, *(row.format(**fields(*pair)) for pair in PAIRS), foot])


def across(*rows, separator=","):
    return "".join(
        separator.join([label, *(cell.format(**fields(*pair)) for pair in PAIRS)]) + "\n"
        for label, cell in rows
    )


def cells(text):
    """The rows of a CSV text, with numbers as a workbook holds them."""
    return [
        [float(cell) if re.fullmatch(r"[\d.]+", cell) else cell or None for cell in line.split(",")]
        for line in text.splitlines()
    ]


PLAIN = table("Year,SSB,Recruits", "{y},{s},{r}")
BROODS = "Brood year,Spawners,"

# A text, its lag, and its options.
QUIET = [
    (
        table("Table 3. Stock and recruitment\nSSB East,SSB,Year,rec_age,R", "{lo},{s},{y},3,{r3}"),
        3,
        {"ssb": "2"},
    ),
    (table("Year,SSB,Recruitment at age three", "{y},{s},{r3}"), 3, {}),
    (table("BrdYr,spawners,recruits_age4", "{y},{s},{r}"), 0, {"year": "BrdYr"}),
    (table("Year,SSB (t),Recruits (t+2)", "{y},{s},{r}"), 0, {"lag": 0}),
    (table("Year,Stock size,Recruits", "{y},{s},{r}"), 0, {}),
    (table("Year,SSB,Recruit year,Recruits (age 3)", "{y},{s},{y3},{r}"), 0, {}),
    (table("Year,Spawners,Smolt year,Smolts (age 3)", "{y},{s},{y3},{r}"), 0, {}),
    (table("SSB year,SSB,Rec year,Recruits (age 3)", "{y},{s},{y3},{r}"), 0, {}),
    (table("Year,SSB,Recruits,yc", "{y},{s},{r2},{y2}.0"), 2, {}),
    (table("Year,SSB,Recruits,Mean weight", "{y},{s},{r},0.{x}"), 0, {}),
    (table("BY,Esc,Age,Returns", "{y},{s},3,{a}\n{y},{s},4,{b}\n{y},{s},5,{c}"), 0, {}),
    (table("BY,Esc,Age,Returns", "{y}.0,{s}.0,3.0,{a}\n{y},{s},4.0,{b}\n{y},{s},5.0,{c}"), 0, {}),
    (table("BY,Age,Esc,Returns", "{y},1.2,{s},{a}\n{y},1.3,,{b}\n{y},2.3,,{c}"), 0, {}),
    (table("BY,Esc,Age,Returns", "{y},{s},3,{r}\n{y},{s},4,{b}"), 0, {"where": "Age=3"}),
    (
        table(
            "river,BY,Esc,Age,Returns",
            "Ash,{y},{s},3,{a}\nAsh,{y},{s},4,{b}\nAsh,{y},{s},5,{c}\nElk,{y},{x},3,{z}\nElk,{y},{x},4,{a}",
        ),
        0,
        {"stock": "Ash", "by": "river"},
    ),
    (table("BY,Escapement,3_2,4_2,5_2", "{y},{s},{a},{b},{c}"), 0, {}),
    (table("BY,Esc,Jack recruits,Adult recruits,Wild recruits,Sum", "{y},{s},{a},{b},{c},{r}"), 0, {}),
    (table("Year,SSB,,,Recruits,,\n,5%,50%,95%,5%,50%,95%", "{y},{lo},{s},{hi},{a},{r},{x}"), 0, {}),
    (
        table(",SSB,,,Recruits,,\nYear,0.025,0.5,0.975,0.025,0.5,0.975", "{y},{lo},{s},{hi},{a},{r},{x}"),
        0,
        {},
    ),
    (table("yr,ssb_lwr,ssb_med,ssb_upr,rec.q05,rec.q50,rec.q95", "{y},{lo},{s},{hi},{a},{r},{x}"), 0, {}),
    (table("Year,SSB (2.5%),SSB (median),R (lower 95% CI),R (mean)", "{y},{lo},{s},{a},{r}"), 0, {}),
    (table(",Lower,,Estimate,\nYear,SSB,Recruits,SSB,Recruits", "{y},{lo},{a},{s},{r}"), 0, {}),
    (
        table("Year,Spawning biomass,,Age-1 recruits,\n,CV,Estimate,CV,Estimate", "{y},0.2,{s},0.3,{r1}"),
        1,
        {},
    ),
    (
        table(
            "Year,Recruitment,High,Low,SSB,High,Low\n,Age 3,,,,,\n,thousands,,,tonnes,,",
            "{y},{r3},{x},{a},{s},{hi},{lo}",
        ),
        3,
        {},
    ),
    (
        table(
            "Year,Recruitment,,,SSB,,\n,Age 2,,,,,\n,Min,Value,Max,Min,Value,Max",
            "{y},{a},{r2},{x},{lo},{s},{hi}",
        ),
        2,
        {},
    ),
    (table("BY,Spawners,,,Return\n,Wild,Hatchery,Total,", "{y},{lo},900,{s},{r}"), 0, {}),
    (
        table("Year,SSB,Recruits,,\n,,North,South,Both", "{y},{s},{a},{b},{r}").replace(
            "South,Both", "South,All"
        ),
        0,
        {},
    ),
    (table("Year,SSB,Recruits,,,\n,,Ost,Nord,Süd,Gesamt", "{y},{s},{a},{b},{c},{r}"), 0, {}),
    (
        table(
            "Table 4. Otter River\nBrood,,Return by age,,,Total\nYear,Escapement,1.2,1.3,2.3,Return",
            "{y},{s},{a},{b},{c},{r}",
        ),
        0,
        {},
    ),
    (table(BROODS + "Recruits age 3,Recruits age 4,Recruits age 5,Total", "{y},{s},{a},{b},{c},{r}"), 0, {}),
    (table("broodyr,esc,R3,R4,R5,R", "{y},{s},{a},{b},{c},{r}"), 0, {}),
    (table("Year,SSB,Recruits (male),Recruits (total)", "{y},{s},{a},{r}"), 0, {}),
    (table(BROODS + "Age 3,Age 4,Age 5", "{y},{s},{a},{b},{c}"), 0, {}),
    (table("BroodYear;TotalEscapement;R0.2;R1.2;R2.3", "{y};{s};{a};{b};{c}"), 0, {}),
    (table("byr\tS\tage3\tage4\tage5", "{y}\t{s}\t{a}\t{b}\t{c}"), 0, {}),
    (table(BROODS + "Returns at age,,\n,,3,4,5", "{y},{s},{a},{b},{c}"), 0, {}),
    (table(BROODS + "3,4,5,R/S", "{y},{s},{a},{b},{c},2.5"), 0, {}),
    (table(BROODS + "X1.1,X1.2,X1.3,X2.4", "{y},{s},{a},{b},{c},"), 0, {}),
    (table(BROODS + "Age 3 recruits,Age 4 recruits,Older recruits", "{y},{s},{a},{b},{c}"), 0, {}),
    (table("year,stock,spawners,recruits", "{y},{x},{s},{r}"), 0, {}),
    (table("stock,year,spawn_bio,rec", "7,{y},{s},{r}"), 0, {}),
    (table("Year,Stock size,Spawning stock biomass,R", "{y},{x},{s},{r}"), 0, {}),
    (
        table(
            "Stock.ID,Stock,Year,Spawners,Harvest,Total run,Recruits,R/S,ln(R/S)",
            "101,Otter,{y},{s},{x},{z},{r},2.1,0.7",
        ),
        0,
        {},
    ),
    (table("Brood Yr,Total Escapement,Returns,Return per spawner", "{y},{s},{r},2.5"), 0, {}),
    (table("system,broodYr,spawn,rec,rps", "Otter,{y},{s},{r},2.5"), 0, {}),
    (table("Year,Female spawning biomass (mt),Age 2 recruits (1000s)", "{y},{s},{r2}"), 2, {}),
    (table("cohort,ssb,R(age 2)", "{y},{s},{r}"), 0, {"year": "cohort"}),
    (table("Year-class (t),SSB,Recruits at age 3", "{y},{s},{r}"), 0, {}),
    (table("Year,SSB,Age-3 recruits by year class", "{y},{s},{r}"), 0, {}),
    (table("Year,SSB,Recruits (0-group)", "{y},{s},{r}"), 0, {}),
    (table("Year,SSB,R (2-year-olds)", "{y},{s},{r2}"), 2, {}),
    (table("Year,SSB,Recruits (3 yr olds; millions)", "{y},{s},{r3}"), 3, {}),
    (table("Year,SSB,Recruits (1+)", "{y},{s},{r1}"), 1, {}),
    (table("Year,SSB,Recruitment II-group", "{y},{s},{r2}"), 2, {}),
    (table("Year,SSB,Recruits (yearlings)", "{y},{s},{r1}"), 1, {}),
    (table("Year,SSB,Rec_age2_millions", "{y},{s},{r2}"), 2, {}),
    (table("Year,SSB,R1", "{y},{s},{r1}"), 1, {}),
    (table("Year,SSB,Recruits (age 1),Age 2,Age 3", "{y},{s},{r1},{x},{z}"), 1, {}),
    (table("Year,Age,Recruits,SSB", "{y},2,{r2},{s}"), 2, {}),
    (table("yr;ssb;cohort;R (age 1)", "{y};{s};{y1};{r1}"), 1, {}),
    (table("Year,Spawners,Brood year,Recruits", "{y},{s},{y2},{r2}"), 2, {}),
    (table("Brood year,Return year,Spawners,Returns", "{y},{y3},{s},{r}"), 0, {}),
    (table("Year class,SSB,Year,Recruits (age 3)", "{y},{s},{y3},{r}"), 0, {}),
    (table("Year,Brood year,Spawners,Recruits", "{y3},{y},{s},{r}"), 0, {"year": "Brood year"}),
    (
        across(
            ("Year", "{y}"), ("Catch", "{x}"), ("Recruits (age 2)", "{r2}"), ("SSB (t)", "{s}"), separator=";"
        ),
        2,
        {},
    ),
    (
        "Otter River\n\n"
        + across(
            ("Brood year", "{y}"), ("Escapement", "{s}"), ("1.2", "{a}"), ("1.3", "{b}"), ("2.3", "{c}")
        ),
        0,
        {},
    ),
    (across(("name,unit", "X{y}"), ("ssb,t", "{s}"), ("rec,millions", "{r}")), 0, {}),
    (
        across((",", "{y}"), ("SSB,Low", "{lo}"), (",Median", "{s}"), ("R,Low", "{a}"), (",Median", "{r}")),
        0,
        {},
    ),
    (
        across(("stock,var", "{y}"), ("A,ssb", "{x}"), ("A,rec", "{z}"), ("B,ssb", "{s}"), ("B,rec", "{r}")),
        0,
        {"stock": "B"},
    ),
    (across(("", "{y}"), ("Eier", "{s}"), ("Brut", "{r}")), 0, {"ssb": "Eier", "recruits": "Brut"}),
    (across(("year", "{y}"), ("ssb", "{s}"), ("recruits", "{r}"), separator=" "), 0, {}),
    (table("variable,year,value,units", "Recruitment,{y},{r},thousands\nSSB,{y},{s},t\nF,{y},0.3,"), 0, {}),
    (table("Year;Quantity;Low;Estimate;High", "{y};R(age 1);{a};{r1};{x}\n{y};SSB;{lo};{s};{hi}"), 1, {}),
    (
        table(
            '"","qname","age","year","iter","data"',
            '"{i}","Rec","2",{y},"1",{r2}\n"1{i}","SB","all",{y},"1",{s}',
        ),
        2,
        {},
    ),
    (
        table("area,what,year,n", "N,ssb,{y},{x}\nN,rec,{y},{z}\nS,ssb,{y},{s}\nS,rec,{y},{r}"),
        0,
        {"stock": "S"},
    ),
    (table("slot,age,year,data", "ssb,all,{y},{s}\nn,1,{y},{r1}\nn,2,{y},{x}"), 1, {"recruits": "n age 1"}),
    (table("q,year,first,second", "ssb,{y},{x},{s}\nrec,{y},{z},{r}"), 0, {"values": "second"}),
    (table("river,year,S,R", "Fore River,{y},{s},{r}\nElk,{y},{x},{z}"), 0, {"stock": "Fore River"}),
    (table("Year,SSB,R,Age", "{y},{s},{r},{i}"), 0, {}),
    (table(",Lowest returns on record\n,Year,SSB,R (1e6)", ",{y},{s},{r}"), 0, {}),
    (table("CU,year,S,R", "4,{y},{x},{z}\n7,{y},{s},{r}"), 0, {"stock": 7}),
    (
        table(
            "species,site,year,S,R",
            "coho,a,{y},{x},{z}\ncoho,b,{y},{s},{r}\npink,a,{y},{z},{x}\npink,b,{y},{x},{x}",
        ),
        0,
        {"stock": "coho / b"},
    ),
    (table("stock,model,year,S,R", "cod,base,{y},{s},{r}\ncod,high M,{y},{x},{z}"), 0, {"stock": "base"}),
    (table("run,year,S,R", "0.1,{y},{x},{z}\n0.2,{y},{s},{r}"), 0, {"by": "run", "stock": "0.2"}),
    (table("run,year,S,R", "0.1,{y},{x},{z}\n0.2,{y},{s},{r}"), 0, {"where": "run>0.15"}),
    (table("run,year,S,R", "a,{y},{x},{z}\nb,{y},{s},{r}"), 0, {"where": {"run": "B"}}),
    (table("", "{y},{x},{r},{s}"), 0, {"year": 1, "ssb": 4, "recruits": "3"}),
    (table("年,親魚量,加入量", "{y},{s},{r}"), 0, {"year": "年", "ssb": "親魚量", "recruits": "#3"}),
    (
        table("Year,SSB,,Recruits,\n,VPA,SAM,VPA,SAM", "{y},{x},{s},{z},{r}"),
        0,
        {"ssb": "SSB SAM", "recruits": "Recruits/SAM"},
    ),
    (table("Year,SSB,Recruits,\n,,Trawl,Acoustic", "{y},{s},{z},{r}"), 0, {"recruits": "acoustic"}),
    (table("Year,S,1.2,1.3,2.3", "{y},{s},{a},{b},{c}"), 0, {"recruits": "1.2+1.3+2.3", "lag": 0}),
    (PLAIN + "\nYear,Catch,Effort\n1990,5,6\n1991,7,8\n", 0, {"rows": range(1, 12)}),
    ("Blim,4000\nBpa,5500\n\n" + PLAIN, 0, {}),
    (PLAIN + "2000,abc,-5\n", 0, {"years": YEARS}),
    (table("Brood Year   Escapement   Total Return", "{y:10} {s:12} {r:14}"), 0, {}),
    (
        table("Year   Recruitment      SSB   Catch\n             Age 2   tonnes", "{y}  {r2:12} {s:8} {x:7}"),
        2,
        {},
    ),
    (table("# year ssb recruits", "{y} {s} {r}"), 0, {}),
    (table('"year" "ssb" "rec"', '"{x}" {y} {s} {r}'), 0, {}),
    (table("| Year | SSB | R |\n|---|---|---|", "| {y} | {s} | {r} |"), 0, {}),
    (
        table("> summary(fit)\n     R(age 2)  Low", "{y} {r2} {a}")
        + table("   High SSB", "{y} {x} {s}")
        + table("  Low High", "{y} {lo} {hi}"),
        2,
        {},
    ),
]


def lagged(lag):
    return PAIRS[: len(PAIRS) - lag]


@pytest.mark.parametrize(("text", "lag", "options"), QUIET, ids=range(len(QUIET)))
def test_a_layout_gives_the_right_pairs_without_a_warning(saved, heard, text, lag, options):
    assert heard(saved(text), **options) == (lagged(lag), "")


def test_the_same_layouts_as_workbooks(saved, heard):
    for text, lag, options in QUIET[::2]:
        if "," in text and not re.search('[;"]', text):
            assert heard(saved(cells(text)), **options) == (lagged(lag), ""), text


AGES = table(BROODS + "Age 3,Age 4,Age 5,Total", "{y},{s},{a},{b},{c},{r}")
# Rows that the file marks as unfit, and what the notice must say of them.
UNFIT = [
    (AGES + "2000,4100,1500,9000,,10500\n2001,3900,1200,,,1200\n", "2000-2001 .older ages"),
    (
        AGES + "2000,4100,1500,9000,NA,10500\n2001,3900,1200,-,-,1200\n2002,4000,,,,\n",
        "2000-2001 .older ages",
    ),
    (table("BY,Esc,2.3,1.2,1.3", "{y},{s},{c},{a},{b}", "2000,4100,0,1500,9000\n"), "2000 .older ages"),
    (table("BY,Esc,1.2,1.3,2.3\n1989,4100,,9000,4000", "{y},{s},{a},{b},{c}"), "1989 .the returns of an age"),
    (
        table("Year,S,R3,R4,R5,Recruits", "{y},{s},{a},{b},{c},{r}", "2000,4100,1500,0,0,1500\n"),
        "2000 .older",
    ),
    (
        table(
            "BY,Esc,Age,R", "{y},{s},3,{a}\n{y},{s},4,{b}\n{y},{s},5,{c}", "2000,4100,3,1500\nFrom weirs\n"
        ),
        "2000 .older ages",
    ),
    (table("year,S,R,include", "{y},{s},{r},TRUE", "2000,41,15,FALSE\n"), "2000 .flagged in 'include'"),
    (table("Exclude?;year;S;R", ";{y};{s};{r}", "x;2000;41;15\n"), "2000 .flagged in 'Exclude"),
    (table("year,S,R,use_in_fit", "{y},{s},{r},Y", "1995,41,15,N\n"), "1995 .flagged"),
    (table("year,S,R,weight", "{y},{s},{r},1.0", "2000,41,15,0.0\n"), "2000 .a weight of 0"),
    (table("year,S,R,is_forecast", "{y},{s},{r},0", "2000,41,15,1\n"), "2000 .flagged"),
    (table("Yr,Era,SpawnBio,pred_recr", "{y},Main,{s},{r}", "2000,Late,41,15\n2001,Fore,4,5\n"), "2000-2001"),
    (table("year,S,R,type", "{y},{s},{r},estimate", "2000,41,15,projection\n"), "2000 .projection in 'type'"),
    (PLAIN + "2000 (forecast),41,15\n", "2000 .marked 'forecast'"),
    (PLAIN + "Projections\n2000,41,15\n2001,42,16\n", "2000-2001 .marked 'Projections'"),
    (table("Year,SSB,R,F", "{y},{s},{r},0.{x}", "2000,41,1555,\n2001,42,1555,\n"), "2000-2001 .a forecast"),
]


@pytest.mark.parametrize(("text", "notice"), UNFIT, ids=range(len(UNFIT)))
def test_unfit_rows_are_left_out_with_a_notice_and_can_be_kept(saved, heard, text, notice):
    pairs, said = heard(saved(text))
    assert pairs == PAIRS
    assert re.search(notice, said)
    if "1995 " not in notice:
        assert len(heard(saved(text), keep_all=True)[0]) > len(PAIRS)


WARNED = [
    (
        table("Year;SSB;Recruits", "{y};{s} ({lo}–{hi});{r} ± {a}"),
        "1990-1999 a value is followed by an interval",
    ),
    *(
        (PLAIN + f"{label},5000,18000\n", re.escape(label))
        for label in (
            "1990-1999",
            "1990–99",
            "Avg.",
            "10-yr average",
            "Mean79-2014",
            "GM(90-97)",
            "Moyenne",
            "90-99",
            "1990/1999",
            "1990 to 1999",
            "1990:1999",
        )
    ),
    (PLAIN + ",5000,18000\n", "row 12"),
    (PLAIN.replace("1995,", "Mean 1990-94,1,2\n1995,"), "row 7"),
    (PLAIN.replace("1990,", "Virgin,9000,25000\n1990,"), "row 2"),
    (
        across(("", "{y}"), ("SSB", "{s}"), ("R", "{r}"))
        .replace("1999", "1999,Mean")
        .replace("5660", "5660,5")
        .replace("14300", "14300,6"),
        "'Mean'",
    ),
    *(
        (PLAIN.replace("14300", f"14300{mark}"), "1999 are marked")
        for mark in ("**", "a", " b", "†", "¹", " (1)", "[c]", "^2", " 1)", "P")
    ),
    (PLAIN.replace("1999", "1999a") + "a Preliminary.\n", "1999 are marked 'a Preliminary"),
    (PLAIN.replace("5660", '"5,660*"'), "1999 are marked"),
    *(
        (PLAIN + f"2000,4000,{code}\n", "2000 .missing recruits")
        for code in ("-999", "-1", "-99.9", "?", "n/d", "..")
    ),
    (PLAIN.replace("14300", "(14300)"), "1999 are marked"),
    (
        table("Year,SSB,R,Flag", "{y},{s},{r},0").replace("14300,0", "14300,1"),
        "'Flag' is not used.*'1' in 1999",
    ),
    (
        table("Year,SSB,R,Method", "{y},{s},{r},weir").replace("00,weir", "00,aerial", 3),
        "'aerial' in 1990-1992",
    ),
    (table("Year,Wild spawners,Recruits", "{y},{s},{r}"), "'Wild spawners' is taken for the SSB"),
    (table("Year,SSB,Spawners,Recruits", "{y},{s},{x},{r}"), "not 'Spawners'"),
    (table("Year,stock,Adults,Recruits", "{y},{s},{x},{r}"), "'Adults'"),
    (table("Year,Stock size,Adult females,Recruits", "{y},{s},{x},{r}"), "'Adult females'"),
    (table("Year,SSB,R,wt", "{y},{s},{r},1").replace("14300,1", "14300,0.5"), "'wt' is not used.*1999"),
    (table("Year,SSB,R,weight", "{y},{s},{r},{i}").replace("14300,10", "14300,0"), "'weight'.* 0 in 1999"),
    (table("Year,SSB,,Recruits", "{y},{s},{x},{r}"), "may span"),
    (table("Year,SSB,Recruits (3)", "{y},{s},{r}"), "may give an age"),
    (table("Year,born,SSB,Recruits", "{y},{y2},{s},{r}"), "'born' may give the lag"),
    ("Recruits are at age 2\n" + PLAIN, "age 2.*lag of 0"),
    (table("Year,SSB,Age-0 abundance", "{y},{s},{r}"), "'Age-0 abundance' is taken for the recruits"),
    (table("Jaar,SSB,R", "{y},{s},{r}"), "'Jaar' is taken for the year"),
]


@pytest.mark.parametrize(("text", "warning"), WARNED, ids=range(len(WARNED)))
def test_what_bears_on_the_answer_is_named(saved, heard, text, warning):
    pairs, said = heard(saved(text))
    assert pairs == PAIRS
    assert re.search(warning, said)


@pytest.mark.parametrize(
    ("heading", "options", "sign"),
    [
        ("Hatch year,Spawners,Recruits (age 2)", {}, "'Hatch year' may be the brood year"),
        ("BRD,Spawners,Recruits (age 2)", {"year": "BRD"}, "'BRD' may be the brood year"),
        ("Year,Parental SSB,Recruits (age 2)", {}, "'Parental SSB' may be that of the recruits"),
    ],
)
def test_a_lag_that_may_be_the_second_gets_a_caution(saved, heard, heading, options, sign):
    pairs, said = heard(saved(table(heading, "{y},{s},{r2}")), **options)
    assert pairs == lagged(2)
    assert re.search(f"{sign}.*--lag 0", said)


def test_a_second_year_as_far_off_as_the_age_gets_a_caution(saved, heard):
    path = saved(table("Year,SSB,Then,Recruits (age 3)", "{y},{s},{y3},{r3}"))
    pairs, said = heard(path)
    assert pairs == lagged(3)
    assert re.search("'Then' may date the recruits.*--lag 0", said)


def test_a_brood_row_with_no_year_is_refused_by_its_row(saved):
    text = table("BY,Esc,Age,R", "{y},{s},3,{a}\n{y},{s},4,{b}").replace("1991,", ",", 1)
    with pytest.raises(InputError, match=r"row 4.*missing"):
        srlib.read(saved(text))


def test_a_season_is_doubted_only_among_single_years(saved, heard):
    mixed = saved(PLAIN.replace("1990,", "1988-1989,5000,18000\n1990,"))
    assert "--where '#1!=1988-1989'" in heard(mixed)[1]
    assert heard(mixed, where="#1!=1988-1989") == (PAIRS, "")
    seasons = re.sub(r"(?m)^\d{4}", lambda year: f"{year[0]}-{int(year[0]) + 1}", PLAIN)
    assert heard(saved(seasons)) == (PAIRS, "")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (PLAIN + "2000,41,1555\n2001,42,1555\n", "2000-2001 .* all the same"),
        (PLAIN + "2000,41,99999\n", "--missing 99999"),
        (table(BROODS + "Return", "{y},{s},{r}", "2000,4100,900\n2001,3900,60\n"), "2000-2001 .* older ages"),
        (AGES + "2000,4100,1500,9000,,15000\n", "In 2000 it may be"),
        (table("Year,R,R low,SSB", "{y},{r},{a},{s}", "2000,1555,,41\n"), "2000 .* no interval"),
    ],
    ids=range(5),
)
def test_rows_in_doubt_are_kept_with_a_caution(saved, heard, text, warning):
    pairs, said = heard(saved(text))
    assert pairs[:-1][: len(PAIRS)] == PAIRS
    assert re.search(warning, said)


# What the refusal must say, and options that then give the right pairs.
REFUSED = [
    (
        table("Year,SSB north,SSB south,R", "{y},{s},{x},{r}"),
        "'SSB north'.*'SSB south'.*--ssb '#2'",
        {"ssb": "#2"},
    ),
    (
        table("Year,SSB,R,\n,,Mean,Median", "{y},{s},{x},{r}"),
        "Mean.*Median.*--recruits",
        {"recruits": "median"},
    ),
    (table("Year,SSB,R,\n,,Low,High", "{y},{s},{x},{r}"), "Low.*High.*--recruits", {"recruits": 4}),
    (
        table("Year,S,1.2,1.3,2.3", "{y},{s},{a},{b},{c}"),
        "'#3.#4.#5' --lag 0",
        {"recruits": "#3+#4+#5", "lag": 0},
    ),
    (table("Year,Brood year,S,R", "{y3},{y},{s},{r}"), "--year 'Brood year'", {"year": 2}),
    (table("Year,SSB,Recruits (ages 3-5)", "{y},{s},{r}"), "several ages.*--lag", {"lag": 0}),
    *(
        (table(f"Year,{headings}", "{y},{s},{r}"), "lagged already.*--lag", {"lag": 0})
        for headings in ("SSB (t-2),R (age 2)", "SSB_y-3,R3", "SSB lagged 2 years,R2", "SSB,R age 1 (t+1)")
    ),
    (table("BY,Esc,1SW,2SW,3SW", "{y},{s},{a},{b},{c}"), "'#3.#4.#5'", {"recruits": "#3+#4+#5"}),
    (table("Year,SSB,Year,R", "{y},{s},{y2},{r}"), "#1.*#3.*--year", {"year": 1}),
    (
        table("river,year,S,R", "Elk,{y},{x},{z}\nAsh,{y},{s},{r}"),
        "Elk, Ash.*--stock.*'river'",
        {"stock": "ash"},
    ),
    (table("", "{y},{s},{r}"), "--year 1 --ssb 2 --recruits 3", {"year": 1, "ssb": 2, "recruits": 3}),
    (PLAIN + "1995,1,2\n", "1995 is repeated, in rows 7 and 12.*--rows", {"rows": range(1, 12)}),
    (PLAIN + "Year,Recruits,SSB\n2000,1,2\n", "--rows 1-11", {"rows": range(1, 12)}),
    (PLAIN + "2000,4000,-7\n", "row 12.*--missing='-7'", {"missing": -7}),
    (PLAIN + "2000,4000,12k\n", "row 12.*--missing='12k'", {"missing": ["x", "12K"]}),
    (PLAIN.replace("1995,", "l994,1,2\n1995,"), "row 7.*--where '#1!=l994'", {"where": "#1!=l994"}),
    (table("q,year,one,two", "ssb,{y},{x},{s}\nrec,{y},{z},{r}"), "--values", {"values": 4}),
    (table(BROODS + "1.2,1.3,N", "{y},{s},0.4,0.6,{r}"), "--recruits", {"recruits": "N"}),
]


@pytest.mark.parametrize(("text", "refusal", "cure"), REFUSED, ids=range(len(REFUSED)))
def test_each_refusal_prints_an_option_that_cures_it(saved, heard, text, refusal, cure):
    with pytest.raises(InputError, match=refusal):
        srlib.read(saved(text))
    assert heard(saved(text), **cure)[0] == PAIRS


def test_a_point_estimate_among_draws_is_no_draw(saved, heard):
    pairs, said = heard(saved(table("iter,year,S,R", "1,{y},{s},{r}\n2,{y},{s},{r}\nMLE,{y},{x},{z}")))
    assert pairs == [[draw, *pair] for draw in "12" for pair in PAIRS]
    assert "MLE is a point estimate" in said


def vector(name, cell, joint="\n "):
    return across((name + joint, cell), separator=" ")


REPORTS = [
    (
        "nll\n 12.5\n"
        + vector("years", "{y}")
        + vector("Catch", "{x}")
        + vector("SSB", "{s}")
        + vector("recruits", "{r}"),
        0,
        {},
    ),
    (vector("$yrs", "{y}") + vector("$sp_biom", "{s}") + vector("$rec_age2", "{r2}") + "$M\n0.2\n", 2, {}),
    (
        "styr 1990\n" + vector("sbt", "{s}", "") + vector("rt", "{r}", " ="),
        0,
        {"ssb": "sbt", "recruits": "rt"},
    ),
    (
        vector("# Year", "{y}", ":")
        + vector("# Spawning biomass", "{s}", ":\n")
        + vector("# Age 1 recruits", "{r1}"),
        1,
        {},
    ),
    (table("$SSB", "{y} {s} 5 {lo} {hi}") + table("$R", "{y} {r} 5 {a} {x}") + "$M\n0.2\n", 0, {}),
    (
        vector("yr", "{y}") + vector("ssb", "{s}")[:-1] + " 77\n" + table("N", "{r1} {x} {z}"),
        1,
        {"ssb": "ssb[1:10]", "recruits": "N[,1]", "lag": 1},
    ),
    ("f\n3\nM\n0.2\n" + table("Year Catch SSB Recruits", "{y} {x} {s} {r}"), 0, {}),
]


@pytest.mark.parametrize(("text", "lag", "options"), REPORTS, ids=range(len(REPORTS)))
@pytest.mark.parametrize("name", ["model.rep", "model.txt"])
def test_admb_vectors_are_chosen_by_name(saved, heard, name, text, lag, options):
    assert heard(saved(text, name), **options) == (lagged(lag), "")


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        (REPORTS[2][0], "sbt .10., rt .10.*--ssb"),
        (vector("yr", "{y}") + vector("ssb", "{s}") + "rec\n 1 2 3 4 5 6 7 8 9\n", "rec has 9 values"),
        ("styr\n1990\n" + vector("ssb", "{s}") + "rec\n 1 2 3 4 5 6 7 8 9\n", "rec has 9 values"),
        (vector("ssb", "{s}") + vector("rec", "{r}"), "--year"),
    ],
    ids=range(4),
)
def test_admb_vectors_are_never_lined_up_by_guess(saved, text, refusal):
    with pytest.raises(InputError, match=refusal):
        srlib.read(saved(text, "model.rep"))


@pytest.mark.parametrize(("yes", "no"), [("1", "0"), ("1.0", "0.0"), ("1E+00", "0E+00")])
def test_a_row_of_totals_that_sums_the_years_spoils_no_flag(saved, heard, yes, no):
    foot = f"Elk,{no},2000,4000,70\nTotal,10,21945,59320,181270\n"
    text = table("River,UseFlag,Brood year,Spawners,Recruits", f"Elk,{yes},{{y}},{{s}},{{r}}", foot)
    pairs, said = heard(saved(text))
    assert pairs == PAIRS
    assert "Total" in said and "UseFlag" in said


def test_salmon_ages_saved_with_a_decimal_comma_are_added(saved, heard):
    text = table("Brood year;Spawners;1,2;1,3;2,3", "{y};{s};{a};{b};{c}")
    assert heard(saved(text))[0] == PAIRS


@pytest.mark.parametrize("slip", ["ELK", "Elk.", "E lk"])
def test_a_stock_spelled_two_ways_is_named(saved, heard, slip):
    text = table("River,Brood year,Spawners,Recruits", "Elk,{y},{s},{r}", f"{slip},2000,4000,9000\n")
    pairs, said = heard(saved(text), stock="Elk")
    assert pairs == PAIRS
    assert f"'Elk', '{slip}' are read as different stocks" in said


def test_a_print_pasted_with_hard_spaces_reads_the_same(saved, heard):
    text = table("     R(age 1)  Low High  SSB  Low High", "{y} {r1:8} {a} 9999 {s} {lo} {hi}")
    assert heard(saved(text.replace(" ", "\xa0"), "cod.txt"))[0] == lagged(1)
