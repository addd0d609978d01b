"""One refusal lists every unsupported feature, and nothing that only follows from another."""

import re
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from srlib.errors import InputError
from srlib.readers.casal2_config import read_model

END = "@report summary"
# Edits of the small model that do not touch each other. Each line marked #! must be named.
FEATURES = [
    ("min_age 1", "min_age 1\nbase_weight_units kgs #!"),
    ("age_plus true", "age_plus false #!"),
    ("type derived", "type iterative #!\nyears 200"),
    ("processes die", "processes die tag"),
    ("b0 5000", "b0 5000\nage 2 #!"),
    ("steepness 0.8", "steepness 0.8\nnovelty 1 #!"),
    ("relative_m_by_age one", "relative_m_by_age [type=constant; c=1] #!\nbiomass false #!"),
    ("type biomass\ntime_step", "type abundance #!\ntime_step"),
    ("a50 2.5", "a50 2.5\nlength_based true #!"),
    ("type all_values_bounded", "type multi_selectivity #!"),
    ("type basic", "type novel #!"),
    ("likelihood lognormal", "likelihood normal #!"),
    ("years 2003", "years 2003\nlikelihood_multiplier 2 #!\nageing_error misread"),
    ("likelihood multinomial\nmortality", "likelihood dirichlet #!\nmortality"),
    ("type proportions_at_length", "type tag_recapture_by_length #!"),
    ("type uniform_log", "type beta #!\na 1"),
    ("cv 0.6*4", "cv 0.6*4\nmcmc_fixed true #!"),
    ("type vector_average", "type vector_smoothing #!\nr 1"),
    ("type process\n", "type novel #!\n"),
    (END, f"@time_varying drift #!\ntype constant\n{END}"),
]
NAMED = {
    "processes die tag": "@process tag\ntype tag_by_age #!\nn 5",
    "ageing_error misread": "@ageing_error misread\ntype off_by_one #!\np1 0.1",
}
# These are sound, and stay so whatever is refused around them.
ESTIMATES = "".join(
    f"\n@estimate\ntype uniform\nparameter {address}\nlower_bound 0.1\nupper_bound 99"
    for address in ("selectivity[mesh].a50", "selectivity[maturing].v", "age_length[growth].linf")
)


def refusal(changes, more=""):
    """The lines that are marked, the lines that the refusal names, and its text."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = shutil.copytree(Path(__file__).parent / "small", Path(temporary) / "small")
        texts = {path: path.read_text(encoding="utf-8") for path in sorted(folder.iterdir())}
        for old, new in changes:
            path = next(path for path in texts if old in texts[path])
            texts[path] = texts[path].replace(old, new, 1)
            more += "".join(f"\n{block}" for mention, block in NAMED.items() if mention in new)
        texts[folder / "config.csl2"] += more
        for path, text in texts.items():
            path.write_text(text, encoding="utf-8")
        with pytest.raises(InputError) as caught:
            read_model(folder)
    marked = {
        (path.name, number)
        for path, text in texts.items()
        for number, line in enumerate(text.splitlines(), 1)
        if "#!" in line
    }
    message = str(caught.value)
    entries = re.findall(r"(\w+\.csl2), line (\d+): .*?(?: Also on lines? ([\d, ]+)\.)?$", message, re.M)
    named = [(file, int(n)) for file, first, others in entries for n in [first, *re.findall(r"\d+", others)]]
    return marked, named, message


@given(st.lists(st.sampled_from(FEATURES), min_size=1, unique=True))
@example(FEATURES)
def test_any_mix_of_features_is_listed_exactly(changes):
    marked, named, message = refusal(changes, ESTIMATES)
    assert sorted(named) == sorted(marked), message


def test_the_list_is_counted_and_in_order():
    _, named, message = refusal(FEATURES)
    assert f"config.csl2: srlib cannot run this model, for {len(named)} reasons." in message
    files = ["config.csl2", "population.csl2", "observations.csl2", "estimation.csl2"]
    assert named == sorted(named, key=lambda place: (files.index(place[0]), place[1]))


def test_a_feature_that_recurs_is_given_once_with_all_its_lines():
    tags = "".join(f"\n@process t{n}\ntype tag_by_length #!" for n in range(3))
    marked, named, message = refusal([("processes die", "processes die t0 t1 t2")], tags)
    assert (set(named), message.count("tag_by_length")) == (marked, 1)


@pytest.mark.parametrize(
    "change",
    [
        ("type recruitment_beverton_holt", "type recruitment_ricker #!"),
        ("type mortality_instantaneous", "type mortality_hybrid #!"),
        ("type von_bertalanffy", "type novel #!"),
        ("type nuisance", "type novel #!"),
    ],
)
def test_what_depends_on_a_refused_block_is_not_blamed(change):
    marked, named, message = refusal([change, ("likelihood lognormal", "likelihood normal #!")], ESTIMATES)
    assert sorted(named) == sorted(marked), message


def test_too_many_categories_do_not_hide_the_tagging_that_needs_them():
    marked, named, _ = refusal(
        [
            ("names male,female.young,adult", "names male,female.young,adult,2001:2006 #!"),
            ("growth*4", "growth"),
            ("m 0.3 0.3 0.2 0.2", "m 0.3"),
            ("processes die", "processes die tag"),
        ]
    )
    assert sorted(named) == sorted(marked)


def test_a_length_based_model_is_checked_by_its_types_and_says_so():
    marked, named, message = refusal(
        [("min_age 1", "type length #!"), ("processes die", "processes die tag")],
        "\n@growth_increment size #!\n@process idle\ntype null_process",
    )
    assert sorted(named) == sorted(marked)
    assert "only for the types of its blocks" in message
