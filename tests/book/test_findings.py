"""Guarded findings, and what a rebuild says of them and of the headline results."""

import pytest

from srlib import InputError
from srlib.book import Page, Summary, prose
from srlib.book import page as page_module

TEXT = """Before.
::::{finding} x > 1
It is large: {eval}`x`, as {numref}`figure-mixing-profile` shows.
:::{when} x > 10
Very.
:::
::::
:::{otherwise} x < 0
It is negative.
:::
:::{otherwise}
It is {eval}`x`.
:::
:::{finding} page.bundled
So we think.
:::
After."""


@pytest.fixture(autouse=True)
def shown(monkeypatch):
    outputs = []
    for module in (page_module, prose):
        monkeypatch.setattr(module, "display", lambda content, **_: outputs.append(content["text/plain"]))
    return outputs


@pytest.mark.parametrize(
    ("x", "words"),
    [
        (2, "It is large: 2, as shows."),
        (11, "It is large: 11, as shows. Very."),
        (-1, "It is negative."),
        (1, "It is 1."),
    ],
)
def test_just_the_first_block_that_holds_is_shown(x, words, shown):
    prose.show_prose(TEXT, {"x": x, "page": Page("mixing")})
    said = " ".join(word for word in shown[0].split() if "numref" not in word)
    assert said == f"Before. {words} So we think. After."


def test_a_withdrawn_findings_values_are_not_computed(shown):
    prose.show_prose(":::{finding} x\n{eval}`1 / x`\n:::\nRest.", {"x": 0})
    assert shown[0].strip() == "Rest."


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (":::{finding}\nWords.\n:::", "needs a condition"),
        (":::{finding} True\nWords.", "no closing"),
        ("Words.\n:::{otherwise}\nMore.\n:::", "straight after"),
    ],
)
def test_a_malformed_guard_is_an_error(text, cause):
    with pytest.raises(InputError, match=cause):
        prose.show_prose(text, {})


def rebuild(out, x, interval=None):
    """One chapter and then the comparison, as a build runs them, with `x` for its data."""
    page = Page("mixing", out=out)
    page.headlines({"x": x}, intervals={"x": interval} if interval else {})
    prose.show_prose(TEXT, {"x": x, "page": page})
    changes = Summary(Page("what_changed", out=out)).changes()
    return changes, changes.table.set_index("Result").loc["x"]


def test_a_lapsed_finding_is_quoted_as_it_was_with_what_replaced_it(tmp_path):
    assert rebuild(tmp_path, 2)[0].lapsed.empty
    (lapsed,) = rebuild(tmp_path, -1)[0].lapsed.itertuples()
    assert (lapsed.said, lapsed.instead) == ("It is large: 2, as the figure shows.", "It is negative.")


def test_the_comparison_survives_rebuilds_on_unchanged_inputs(tmp_path):
    rebuild(tmp_path, 2)
    for repeated in (False, True, True):
        changes, row = rebuild(tmp_path, 3)
        assert (changes.repeated, row["Previous"], row["Change"]) == (repeated, 2, "up 50%")
    assert rebuild(tmp_path, 6)[1]["Previous"] == 3


@pytest.mark.parametrize(
    ("interval", "verdict"), [((0, 20), "within it"), ((9, 15), "exceeds it"), (None, "not known")]
)
def test_a_change_is_set_against_its_sampling_error(tmp_path, interval, verdict):
    rebuild(tmp_path, 2)
    assert rebuild(tmp_path, 12, interval)[1]["Sampling error"] == verdict


def test_interpretation_of_the_bundled_data_is_left_out_unchecked_on_others(tmp_path, shown):
    (tmp_path / "sardine").mkdir()
    (tmp_path / "sardine" / "components.csv").write_text("year,west_ssb\n2000,1\n")
    (tmp_path / "sources.toml").write_text('[sardine]\ntitle = "Cod"\nkind = "real"\npaper_stock = false')
    page = Page("mixing", data=tmp_path, out=tmp_path / "out")
    page.data_set("sardine")
    prose.show_prose(TEXT, {"x": 2, "page": page})
    assert "So we think" not in shown[-1]
    assert Summary(page).changes().lapsed["checked"].tolist() == [False]
