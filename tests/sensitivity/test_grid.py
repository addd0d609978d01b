"""The grid itself, on a model whose answers are known: size = a * b."""

from dataclasses import dataclass, replace
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from srlib.assessment.sensitivity.grid import sensitivity
from srlib.assessment.sensitivity.protocol import NotApplicable, Outcome
from srlib.assessment.sensitivity.runs import Run
from srlib.errors import InputError


@dataclass(frozen=True)
class Product:
    a: float = 2.0
    b: float = 3.0

    def changed(self, **changes):
        if "eggs" in changes:
            raise NotApplicable("there is no egg survey")
        if changes.keys() - {"a", "b"}:
            raise InputError("no such change")
        return replace(self, **changes)

    def mode_outcome(self):
        path = pd.DataFrame(
            {"year": [2000, 2001], "biomass": [self.a * self.b, self.a], "status": 1 / self.b}
        )
        return Outcome({"size": self.a * self.b, "status": 1 / self.b}, self.a < 100, trajectory=path)

    def long_run(self, sampler):
        return Run({}, [self.a, self.b], partial(dict, size=self.a * self.b))

    def posterior_outcome(self, summary):
        size = summary["size"]
        return Outcome({"size": size, "a": self.a}, True, {"size": (size - 1, size + 1)}, {"r_hat": 1.0})


@pytest.mark.parametrize(
    ("changes", "labels"),
    [
        ({"base": {}, "big": {"a": 5}}, ["base", "big"]),
        ([{}, {"a": 5.0, "b": None}], ["base", "a=5"]),
        (pd.DataFrame({"a": [np.nan, 5], "b": ["", ""]}), ["base", "a=5"]),
        (pd.DataFrame({"a": [None, 5], "description": ["As it is", "More"]}, ["x", "y"]), ["x", "y"]),
    ],
)
def test_every_way_to_give_changes_gives_the_same_runs(changes, labels):
    assert sensitivity(Product(), changes).table["size"].to_dict() == dict(zip(labels, [6, 15], strict=True))


def test_keywords_are_crossed_and_the_spread_leaves_out_failed_runs():
    grid = sensitivity(Product(), {"low": {"b": 1}, "high": {"b": 10}}, a=np.array([1.0, 4.0, 100.0]))
    assert grid.table.loc["high, a=4", ["case", "a", "b", "size"]].tolist() == ["high", 4, 10, 40]
    columns = ["size_lowest", "size_highest", "size_spread", "runs", "converged"]
    assert grid.spread("a").loc["high", columns].tolist() == [10, 40, 3, 3, 2]
    assert grid.spread().loc["all runs", "size_spread"] == 39
    assert grid.only(a=[4, 100]).spread("a")["size_spread"].isna().all()
    assert not grid.converged and grid.only(a=4).converged
    assert grid.cautions == ["'low, a=100' and 'high, a=100': did NOT converge."]
    assert len(grid.trajectories) == 12


def test_a_single_value_holds_wherever_a_run_gives_no_other():
    table = sensitivity(Product(), {"x": {}, "y": {"b": 1}}, a=[1, 2], b=10).table
    assert table["size"].to_dict() == {"x, a=1": 10, "x, a=2": 20, "y, a=1": 1, "y, a=2": 2}
    assert sensitivity(Product(), b=10).table["size"].to_dict() == {"b=10": 20}


def test_a_run_that_the_data_cannot_support_is_listed():
    grid = sensitivity(Product(), {"base": {}, "egg": {"eggs": 1}})
    assert (list(grid.table.index), grid.not_run) == (["base"], {"egg": "there is no egg survey"})


@pytest.mark.usefixtures("in_this_process")
def test_chosen_runs_are_sampled_and_stored(tmp_path, capsys):
    changes = {"base": {}, "big": {"a": 5}, "bigger": {"a": 7}}
    table = sensitivity(Product(), changes, mcmc=["big"], runs=tmp_path).table
    assert table[["a_set", "size_lower", "size", "size_upper"]].to_numpy().tolist() == [[5, 14, 15, 16]]
    assert sensitivity(Product(), changes, mcmc=True, runs=tmp_path).table["size"].tolist() == [6, 15, 21]
    assert "2 of 3 long runs to do" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        (None, {}, "make 0 runs"),
        (None, {"a": []}, "make 0 runs"),
        (None, {"a": range(1000), "b": range(1000)}, "make 1000000 runs"),
        (None, {"a": [1, 1]}, "Two runs are labelled 'a=1'"),
        ({"a": [1, 2]}, {}, "as a mapping"),
        ({"x": {"a": 1}}, {"a": [2]}, "both by run 'x' and by a keyword"),
        ({"x": {"c": 1}}, {}, "Run 'x': no such change"),
        ({"base": {}}, {"mcmc": ["bsae"]}, "Did you mean 'base'"),
    ],
)
def test_a_bad_design_is_named(changes, options, message):
    with pytest.raises(InputError, match=message):
        sensitivity(Product(), changes, **options)


def test_it_draws_itself_and_keeps_labels_as_text():
    grid = sensitivity(Product(), {"<b>$x^$": {}, "big": {"a": 500}}, name="cod & ling")
    assert "&lt;b&gt;" in grid._repr_html_() and "cod &amp; ling" in grid._repr_html_()
    ax = grid.plot(quantity="size")
    points = [line for line in ax.lines if line.get_marker() == "o" and len(line.get_xdata())]
    assert [(line.get_xdata()[0], line.get_markerfacecolor() == "white") for line in points] == [
        (6, False),
        (1500, True),
    ]
    for each in (ax, grid.plot_trajectories(), sensitivity(Product(), a=[1, 2], b=[3, 4]).plot()):
        each.figure.canvas.draw()
        plt.close(each.figure)
