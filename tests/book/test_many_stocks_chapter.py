"""The last chapter: its stored results against the RAM Legacy file, and its findings both ways."""

import shutil

import numpy as np
import pandas as pd
import pytest
from book.in_process import run_chapter

import srlib
from srlib.book import Page
from srlib.book.stored import Stored, digest


@pytest.fixture(scope="module")
def chapter(tmp_path_factory):
    return run_chapter("many_stocks", None, tmp_path_factory.mktemp("out"))


def test_the_stored_results_are_those_of_the_fetched_file(outside, chapter, tmp_path):
    shutil.copy(outside / "originals" / "RAMCore.rdata", tmp_path)
    ram, names = Page("many_stocks", tmp_path).inputs()[0], chapter.names
    assert names["results"].inputs == digest(ram.files) and not names["results"].live
    pairs, counts = names["screen"](ram.read()[0])
    pd.testing.assert_frame_equal(counts, names["results"]["counts"])
    fitted = names["fitted"](pairs)
    pd.testing.assert_frame_equal(fitted, names["stocks"][fitted.columns].sort_index(), atol=1e-4)
    some = names["stocks"].index[::30]
    ours = names["forecast"](pairs[pairs["stock"].isin(some)])[0].set_index(["stock", "duel", "horizon"])
    stored = names["duels"].set_index(["duel", "horizon"], append=True).loc[ours.index]
    np.testing.assert_allclose(ours["gain"], stored["gain"], rtol=1e-4, atol=1e-4)


def test_generated_series_are_screened_out(chapter):
    rng = np.random.default_rng(0)
    ssb, noise = rng.lognormal(3, 0.6, 40), rng.lognormal(0, 0.5, 40)
    recruits = {"real": noise, "on its curve": ssb / (20 + ssb), "flat start": np.r_[[1] * 10, noise[10:]]}
    table = pd.DataFrame({"year": range(40), "ssb": ssb, **recruits})
    kept, _ = chapter.names["screen"](table.melt(["year", "ssb"], var_name="stock", value_name="recruits"))
    assert kept.groupby("stock")["year"].min().to_dict() == {"real": 0, "flat start": 10}


def test_a_second_optimum_is_one_that_the_exact_profile_shows(chapter):
    ssb = np.geomspace(1, 100, 30)
    shapes = {False: np.minimum(ssb, 10), True: np.minimum(ssb, 2) ** 3 * np.where(ssb > 40, 8, 1)}
    for second, recruits in shapes.items():
        pairs = pd.DataFrame({"ssb": ssb, "recruits": recruits * 1.01 ** (-1) ** np.arange(30)})
        assert chapter.names["optima"](pairs)["second"] == second
        nll = srlib.profile(srlib.fit(pairs, "hockey_stick"), values=ssb).table["nll"].to_numpy()
        assert (np.diff(np.sign(np.diff(nll, prepend=np.inf, append=np.inf))) > 0).sum() == 1 + second


def test_every_finding_lapses_on_results_that_contradict_it(chapter, monkeypatch, tmp_path):
    def contradicted(path, load=Stored.load):
        found = load(path)
        stocks = found["stocks"].assign(second=False, rival=False, picked=True, sigma=0.6, rho=0.0)
        duels = found["duels"].assign(gain=np.where(found["duels"]["duel"] == "Memory", -1, 1), clear=True)
        worlds = found["worlds"].assign(blind=0.1, rho=[0.5, 0, 0, 0, 0])
        found.tables.update(stocks=stocks, duels=duels, worlds=worlds)
        return found

    monkeypatch.setattr(Stored, "load", contradicted)
    other = run_chapter("many_stocks", None, tmp_path)
    assert other.lapsed == [found["condition"] for found in chapter.findings if found["kind"] == "finding"]
    assert "in a minority" in chapter.text and "in a minority" not in other.text
