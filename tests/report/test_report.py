import json
import re
import warnings
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

import srlib
from srlib.cli import main
from srlib.report import evidence, future, plain_language

SAMPLES = Path(__file__).parents[1] / "readers" / "samples"
HOSTILE = "=<script>alert('x')</script> {{ 1 }} $\\bad$"
QUICK = ("--replicates", "100", "--curve", "beverton_holt,constant")


def simulated(curve, seed=1, sigma=0.2):
    random = np.random.default_rng(seed)
    ssb = random.permutation(np.geomspace(10, 400, 40))
    return pd.DataFrame(
        {"year": range(1980, 2020), "ssb": ssb, "recruits": curve(ssb) * random.lognormal(0, sigma, 40)}
    )


def saturating(ssb):
    return 1000 * ssb / (50 + ssb)


def report(folder, table, *options):
    folder.mkdir(exist_ok=True)
    table.to_csv(folder / "stock.csv", index=False)
    assert main(["report", str(folder / "stock.csv"), "--out", str(folder / "out"), *map(str, options)]) == 0
    return (folder / "out" / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    folder = tmp_path_factory.mktemp("full")
    table = simulated(saturating).assign(stock=HOSTILE).rename(columns={"ssb": "ssb ($\\bad$)"})
    return folder / "out", report(
        folder, table, "--replicates", 100, "--spr0", 0.45, "--bound", "hinge=0:inf"
    )


def test_the_report_recovers_a_known_curve(full):
    out, page = full
    estimates = pd.read_csv(out / "estimates_beverton_holt.csv", index_col="parameter")
    # With 0.45 of biomass per recruit, S = 0.45 R(S) at 400; steepness is R(80) / R(400).
    for name, truth in {"alpha": 20, "beta": 1000, "steepness": saturating(80) / saturating(400)}.items():
        assert estimates["lower"][name] < truth < estimates["upper"][name]
    assert page.index("Recruitment is lower at low biomass") < page.index("<figure>")


def test_the_page_stands_alone_and_keeps_text_as_text(full):
    _, page = full
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    assert "<script" not in page
    assert "&lt;script&gt;" in page


def test_the_notebook_runs_in_a_kernel_gives_the_same_tables_and_writes_nothing(full):
    out, page = full
    before = {path: path.read_bytes() for path in out.iterdir()}
    notebook = nbformat.read(out / "report.ipynb", 4)
    NotebookClient(notebook, resources={"metadata": {"path": str(out)}}).execute()
    shown = "".join(o["data"]["text/html"] for cell in notebook.cells for o in cell.get("outputs", []))
    tables = re.compile("<table.*?</table>", re.DOTALL)
    assert tables.findall(shown) == tables.findall(page) != []
    assert {path: path.read_bytes() for path in out.iterdir()} == before


def test_an_excluded_year_changes_no_result(tmp_path):
    table = simulated(saturating)
    report(tmp_path / "a", table, *QUICK, "--ar1", "--exclude", 1990)
    table.loc[10, "recruits"] *= 1000
    report(tmp_path / "b", table, *QUICK, "--ar1", "--exclude", 1990)
    first, second = ({p.name: p.read_bytes() for p in (tmp_path / n / "out").glob("*.csv")} for n in "ab")
    assert "projections.csv" in first
    assert [name for name in first if first[name] != second[name]] == ["pairs.csv"]


def test_a_regime_that_passes_for_a_curve_is_pointed_out(tmp_path):
    table = simulated(np.ones_like).assign(ssb=np.linspace(400, 40, 40))
    table.loc[20:, "recruits"] /= 4
    page = report(tmp_path, table, *QUICK)
    assert "a shift in level in 2000 fits better" in page
    assert "try --regime 2000" in page


def test_evidence_that_rests_on_one_year_is_pointed_out(tmp_path):
    table = simulated(np.ones_like)
    table.loc[5, ["ssb", "recruits"]] = 0.5, 0.1
    assert "leans on 1985" in report(tmp_path, table, *QUICK)


def test_constant_recruitment_gives_no_claim_about_low_biomass():
    comparison = srlib.compare(simulated(np.ones_like), ["hockey_stick", "beverton_holt", "constant"])
    assert "no clear evidence" in plain_language.support(comparison)
    assert plain_language.low_biomass(comparison, srlib.bootstrap(comparison, replicates=200)).startswith(
        "Little"
    )


def test_recruits_taken_from_a_curve_are_found():
    table = simulated(saturating, sigma=0.4)
    assert evidence.smooth_years(table["year"].to_numpy(), table["recruits"].to_numpy()) == []
    table.loc[:7, "recruits"] = saturating(np.linspace(400, 200, 8))
    found = evidence.smooth_years(table["year"].to_numpy(), table["recruits"].to_numpy())
    assert found == list(range(1980, 1988))


def test_the_stand_in_biology_finds_the_age_at_maturity():
    recruits, ssb = np.random.default_rng(1).lognormal(size=40), np.ones(40)
    for year in range(4, 40):
        ssb[year] = 0.7 * ssb[year - 1] + 0.5 * recruits[year - 4]
    biology = future.stand_in(pd.DataFrame({"year": range(40), "ssb": ssb, "recruits": recruits}), lag=0)
    assert (biology.recruit_age, biology.survival[0], biology.weight[0]) == pytest.approx((4, 0.7, 0.5))


def test_a_tiny_assessment_says_what_it_cannot_do(tmp_path, capsys):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        assert main(["report", str(SAMPLES / "report_330.sso"), "--out", str(tmp_path), *QUICK]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "2005 (forecast)" in printed
    assert "The recruits of 2004 have no deviation" in printed
    assert "No projection" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_draws_are_thinned_and_each_is_fitted(tmp_path):
    table = pd.concat(simulated(saturating, seed).assign(draw=seed) for seed in range(5))
    biology = tmp_path / "biology.csv"
    biology.write_text("age,weight,maturity,M\n1,0.1,0,0.4\n2,0.2,1,0.4\n")
    page = report(tmp_path, table, *QUICK, "--max-draws", 3, "--biology", biology)
    fits = pd.read_csv(tmp_path / "out" / "draw_fits.csv").query("curve == 'beverton_holt'")
    alone = [srlib.fit(simulated(saturating, seed), "beverton_holt").nll for seed in (0, 2, 4)]
    assert fits["nll"].tolist() == pytest.approx(alone)
    assert "your weight, maturity and mortality" in page


def test_many_stocks_give_one_table(tmp_path):
    flat = simulated(np.ones_like)
    stocks = {HOSTILE: simulated(saturating), "007": flat, "short": flat[:2], "lone": flat[:1]}
    page = report(tmp_path, pd.concat(table.assign(stock=name) for name, table in stocks.items()), *QUICK)
    summary = pd.read_csv(tmp_path / "out" / "stocks.csv", keep_default_na=False)
    assert summary["stock"].tolist() == [f"'{HOSTILE}", "007", "short"]
    assert summary["best curve"].tolist() == ["Beverton-Holt", "Constant", ""]
    assert "could not be fitted: 2" in page
    assert "<script" not in page


def test_nothing_of_the_users_is_lost(tmp_path, capsys):
    (tmp_path / "pairs.csv").write_text("mine")
    command = ["report", str(SAMPLES / "stocks.csv"), "--out", str(tmp_path), *QUICK]
    assert main(command) == 2
    assert main([*command, "--fix", "gamma=1"]) == 2
    assert "would be overwritten" in capsys.readouterr().err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"pairs.csv": "mine"}


def test_a_newer_reading_is_refused(tmp_path):
    from srlib.report.document import Report

    (tmp_path / "reading.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(srlib.InputError, match=r"format_version|newer"):
        Report(tmp_path)


def test_recruits_that_outgrow_every_curve_are_pointed_out(tmp_path, full):
    page = report(tmp_path, simulated(lambda ssb: ssb**2), *QUICK)
    assert "Recruits per spawner rise with biomass" in page
    assert "Recruits per spawner rise" not in full[1]
    assert not evidence.rising_survival(srlib.fit(simulated(lambda ssb: 3 * ssb), "ricker"))


def test_no_other_errors_are_suggested_for_recruits_without_scatter():
    pairs = simulated(saturating, sigma=0)
    table = evidence.alternatives(pairs, srlib.compare(pairs, ["beverton_holt", "constant"]), {})
    assert table["assumption"].tolist() == ["As fitted"]


def test_a_share_that_includes_flat_curves_says_so():
    comparison = srlib.compare(simulated(lambda ssb: 500 * ssb**-0.08, sigma=0.3))
    flat = sum(comparison.weights[name] for name in ("constant", "hockey_stick", "beverton_holt"))
    assert f"flat over these data, keeps {flat:.0%}" in plain_language.support(comparison)


def test_many_stocks_are_told_of_an_assumed_lag(tmp_path):
    table = pd.concat([simulated(saturating, seed).assign(stock=name) for seed, name in enumerate("ab")])
    assert "does not give every stock" in report(tmp_path, table)
    assert "does not give every stock" not in report(tmp_path, table.assign(recruitment_age=1))


def test_dropped_zero_recruitments_are_a_reason_for_distrust(tmp_path):
    table = simulated(saturating)
    table.loc[[3, 4], "recruits"] = 0
    assert "Recruitment is zero in 1983–1984, which no fit includes" in report(tmp_path, table, *QUICK)


def test_the_report_asks_for_no_window_system(tmp_path, monkeypatch):
    monkeypatch.setattr("matplotlib.pyplot.new_figure_manager", lambda *_, **__: pytest.fail("used pyplot"))
    table = simulated(saturating).rename(columns={"ssb": "ssb (kt)"})
    assert report(tmp_path, table, *QUICK).count("<figure>") == 5


def test_salmon_get_their_reference_points_only_where_the_units_agree(tmp_path, full):
    table = simulated(lambda ssb: np.e**2 * ssb * np.exp(-ssb / 100), sigma=0.05)
    named = table.rename(columns={"ssb": "ssb (thousands)", "recruits": "recruits (thousands)"})
    report(tmp_path, named, "--replicates", 100, "--curve", "ricker")
    points = pd.read_csv(tmp_path / "out" / "salmon_reference_points.csv", index_col="point")
    # The surplus is greatest where (1 - u) exp(2 - u) = 1, with u = S / 100.
    assert points["lower"]["s_msy"] < 72.15 < points["upper"]["s_msy"]
    assert "salmon" not in full[1]


def test_a_folder_is_projected_with_its_own_biology_and_a_stand_in_gets_no_band(tmp_path, full):
    folder, out = SAMPLES.parent / "cases" / "at_age" / "taf_folder", tmp_path / "out"
    assert main(["report", str(folder), "--out", str(out), *QUICK]) == 0
    assert "average of 2013–2022" in (out / "report.html").read_text(encoding="utf-8")
    own, stand_in = (pd.read_csv(one / "projections.csv") for one in (out, full[0]))
    # The assessment knows the first projected year's SSB, which gives no pair.
    assert own["ssb_50"][0] == pytest.approx(srlib.read_stock(folder).ssb[own["year"][0]], rel=0.1)
    assert own["ssb_5"].iloc[-1] < own["ssb_95"].iloc[-1]
    assert stand_in["ssb_5"].isna().all() and stand_in["recruits_5"].notna().all()


def test_the_own_biology_gives_the_spawners_per_recruit_of_recent_fishing():
    row = {"m": 0.2, "f": 0.3, "maturity": 1, "stock_weight": 2, "f_before_spawning": 0.5}
    table = pd.DataFrame([{"year": 2000, "age": age, **row} for age in (1, 2)])
    for plus_group, alive in ((True, 1 / (1 - np.exp(-0.5))), (False, 1 + np.exp(-0.5))):
        biology, _ = future.own_biology(srlib.read_stock(table, plus_group=plus_group))
        assert biology.spawners_per_recruit == pytest.approx(alive * 2 * np.exp(-0.15))


def test_unfished_biomass_is_given_for_mean_recruitment_too(full):
    out, page = full
    found = pd.read_csv(out / "estimates_beverton_holt.csv", index_col="parameter")["estimate"]
    expected = found["beta"] * (0.45 * np.exp(found["sigma"] ** 2 / 2) - 1 / found["alpha"])
    assert f"gives an unfished biomass of {expected:.0f}." in page


def test_projections_that_start_far_from_recent_recruitment_say_so(tmp_path, full):
    table = simulated(np.ones_like)
    table.loc[30:, "recruits"] /= 5
    assert re.search(r"starts at [3-5]\S* times .*that of the last 10 years", report(tmp_path, table, *QUICK))
    assert "that of the last 10 years" not in full[1]
