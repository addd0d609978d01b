"""Every expected value here is read off the files in small/."""

import math

import pandas as pd
import pytest

from srlib.assessment.biology import Biology
from srlib.errors import DataNotice, InputError
from srlib.readers.casal2_config import entry_file, read_model
from srlib.readers.model_folder import load_model

END = "@report summary"
TABLES = ("catches", "indices", "compositions", "lengths", "year_classes")


def adding(text):
    return END, f"{text}\n{END}"


def estimate(parameter, lower, upper, prior="type uniform"):
    return adding(f"@estimate\nparameter {parameter}\nlower_bound {lower}\nupper_bound {upper}\n{prior}")


def assert_same(first, second):
    assert first.spec == second.spec
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name))


def test_the_population(edited):
    spec = edited().spec
    assert (spec.years, spec.ages) == ((2001, 2006), (1, 4))
    assert {name: (c.sex, c.natural_mortality, c.recruit_share) for name, c in spec.categories.items()} == {
        "male.young": ("male", "die.m{male.young}", 0.4),
        "male.adult": ("male", "die.m{male.young}", 0),
        "female.young": ("female", 0.2, 0.6),
        "female.adult": ("female", 0.2, 0),
    }
    assert [(s.processes, s.mortality_share, s.growth_offset) for s in spec.steps] == [
        (("ageing", "recruitment", "maturation", "mortality"), 0.75, 0),
        (("mortality",), 0.25, 0.5),
    ]
    assert spec.growth["growth"].weight_a == pytest.approx(1e-8, rel=1e-12, abs=0)
    assert (spec.spawning.step, spec.spawning.selectivity) == (2, {"female.adult": "one"})
    assert (spec.fisheries["net"].u_max, spec.fisheries["net"].penalty) == (0.7, 100)


def test_the_estimates(edited):
    model = edited()
    assert list(model.spec.parameters) == ["B0", "die.m{male.young}"]
    assert model.spec.parameters["die.m{male.young}"].sd == pytest.approx(0.25 * 0.2)
    assert model.spec.indices["survey"].nuisance_q.mean == 0.5
    assert model.spec.year_classes.sigma_r == pytest.approx(math.sqrt(math.log(1.36)))
    assert model.spec.year_classes.mean_penalty == 5
    assert list(model.year_classes["strength"]) == [1, 0.8, 1.3, 1, 1, 1]
    assert list(model.year_classes["estimated"]) == [False, True, True, True, True, False]


def test_the_observations(edited):
    model = edited()
    assert list(model.catches["catch"]) == [0, 300, 450.5, 0, 200, 0]
    assert model.indices[["year", "value", "cv"]].to_numpy()[1].tolist() == [2004, 3600, 0.25]
    assert model.compositions[["sex", "lower", "upper", "proportion", "sample_size"]].to_numpy().tolist() == [
        ["female", 3, 4, 0.2, 40],
        ["female", 4, math.inf, 0.4, 40],
        ["male", 3, 4, 0.1, 40],
        ["male", 4, math.inf, 0.3, 40],
        ["both", 20, 35, 0.2, 30],
        ["both", 35, 45, 0.5, 30],
        ["both", 45, math.inf, 0.3, 30],
    ]


@pytest.mark.parametrize(
    "changes",
    [
        [("stage=young", "format=*.young"), ("categories *+", "categories sex=male+sex=female")],
        [
            ("processes birthday", "PROCESSES Birthday"),
            ("year net", "Year NET"),
            ("m{male.young}", "M{Male.Young}"),
        ],
        [("time_step_proportions 0.75 0.25", "time_step_ratio 3 1"), ("relative_m_by_age", "selectivities")],
        [
            ("recruitment_multipliers{2002:2005}", "ycs_values{2001:2004}"),
            (".recruitment_multipliers", ".ycs_values"),
            ("recruitment_multipliers 1", "ycs_years 2000:2005\nycs_values 1"),
            ("standardise_years 2002:2005", "standardise_ycs_years 2001:2004\nprior_standardised_ycs false"),
        ],
        [
            (
                "table obs\n2002 4100 0.2\n2004 3600 0.25\n2005 3900 0.2\nend_table",
                "obs 4100 3600 3900\nerror_value 0.2 0.25 0.2",
            )
        ],
        [("2004 0.2 0.5 0.3", "2004 2 5 3"), ("years 2004\n", "years 2004\nsum_to_one true\n")],
        [("2003 40", "2003 80*4"), ("years 2003", "years 2003\nprocess_errors 80")],
        [("2005 200", "2005 200\n2008 99"), ("min_age 1", "min_age 1\nprojection_final_year 2010")],
        [("likelihood lognormal", "likelihood mine"), adding("@likelihood mine\ntype lognormal")],
        [
            ("recruit grow_up", "recruit grow_up females"),
            ("from male.young female.young\nto male.adult female.adult", "from male.young\nto male.adult"),
            adding(
                "@process females\ntype maturation\nfrom female.young\nto female.adult\n"
                "selectivities maturing\nyears 2001:2006\nrates 1*6"
            ),
        ],
        [
            adding(
                "@selectivity idle\ntype inverse_logistic\n@process idle\ntype tag_by_age\n@mcmc m\nlength 9"
            )
        ],
        [estimate("process[recruit].steepness", 0.8, 0.8)],
    ],
)
def test_other_ways_to_say_the_same(edited, changes):
    assert_same(edited(), edited(*changes))


def test_files_as_windows_saves_them(small):
    clean = read_model(small)
    for path, encoding in zip(
        sorted(small.iterdir()), ["utf-8-sig", "utf-16", "cp1252", "utf-8"], strict=True
    ):
        path.write_text("# é\n" + path.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    assert_same(clean, read_model(small))


def test_a_label_matches_however_each_file_stores_its_accent(small):
    for name, label, encoding in [
        ("population", "rèseau", "cp1252"),
        ("observations", "re\u0300seau", "utf-8"),
    ]:
        path = small / f"{name}.csl2"
        path.write_text(path.read_text(encoding="utf-8").replace("mesh", label), encoding=encoding)
    with pytest.warns(DataNotice, match="population.csl2 was read as"):
        model = load_model(small)
    assert model.spec.compositions["survey_lengths"].selectivity["female.adult"] == "rèseau"
    assert len(model.notices) == 1


def test_a_model_in_capitals(small):
    clean = read_model(small)
    for path in small.iterdir():
        path.write_text(path.read_text(encoding="utf-8").upper(), encoding="utf-8")
    assert read_model(small).spec.model_dump_json().lower() == clean.spec.model_dump_json().lower()


@pytest.mark.parametrize(
    ("summer", "winter", "spawning", "lag"),
    [
        ("birthday recruit grow_up die", "die", "winter", 2),
        ("recruit grow_up die", "birthday die", "winter", 3),
        ("recruit grow_up die", "birthday die", "summer", 2),
        ("grow_up die", "birthday recruit die", "summer", 1),
    ],
)
def test_the_lag_follows_the_order_of_the_year(edited, summer, winter, spawning, lag):
    model = edited(
        ("min_age 1", "min_age 2"),
        ("processes die", f"processes {winter}"),
        ("processes birthday recruit grow_up die", f"processes {summer}"),
        ("time_step winter\ncategories female", f"time_step {spawning}\ncategories female"),
    )
    assert model.spec.recruitment.lag == lag


def test_an_average_and_a_fixed_difference(edited):
    spec = edited(
        ("m 0.3 0.3 0.2 0.2", "m 0.3 0.3 0.25 0.15"),
        adding(
            "@parameter_transformation t\ntype average_difference\n"
            "parameters process[die].m{female.young} process[die].m{female.adult}"
        ),
        estimate("parameter_transformation[t].average_parameter", 0.1, 0.4),
    ).spec
    average, difference = spec.parameters["t.average_parameter"], spec.parameters["t.difference_parameter"]
    assert (average.start, average.fixed, difference.start, difference.fixed) == (0.2, False, 0.1, True)
    assert list(spec.categories["female.adult"].natural_mortality.values()) == [1, -0.5]


def test_a_normal_log_prior_is_the_lognormal_with_those_moments(edited):
    spec = edited(estimate("selectivity[mesh].a50", 1, 4, "type normal_log\nmu 1\nsigma 0.5")).spec
    prior = spec.parameters["mesh.a50"]
    variance = math.log(1 + prior.cv**2)
    assert (math.log(prior.mean) - variance / 2, variance) == pytest.approx((1, 0.25))


def test_a_share_that_matures_scales_its_selectivity_alone(edited):
    spec = edited(("maturing\nproportions 1", "maturing\nproportions 1 0.5")).spec
    assert [spec.selectivities[move.rate].scale for move in spec.transitions] == [1, 0.5]


def test_a_composition_may_be_split_by_maturity(edited):
    model = edited(
        ("categories male.adult female.adult", "categories male.adult+female.adult"),
        ("2003 0.1 0.3 0.2 0.4", "2003 0.3 0.7"),
        ("categories male.adult + female.adult", "categories stage=young+ stage=adult+"),
        ("2004 0.2 0.5 0.3", "2004 0.1 0.1 0.1 0.2 0.2 0.3"),
    )
    assert [category.sex for category in model.spec.categories.values()] == ["young", "adult"] * 2


def test_features_that_the_real_models_lack(edited):
    model = edited(
        ("type biomass\nlikelihood", "type abundance\nlikelihood"),
        ("type logistic\na50 2.5\nato95 1", "type knife_edge\ne 2.5\nalpha 0.8"),
        ("type all_values_bounded\nl 2\nh 3\nv 0.4", "type all_values\nv 0 0.2 0.4"),
        ("years 2003", "years 2003\nageing_error misread"),
        adding("@ageing_error misread\ntype normal\ncv 0.08"),
    )
    curves = Biology(model, {"die.m{male.young}": 0.3}).curves
    assert list(curves["mesh"]) == [0, 0, 0.8, 0.8]
    assert list(curves["maturing"]) == [0, 0.2, 0.4, 0.9]
    assert model.spec.indices["survey"].measure == "numbers"
    assert model.spec.compositions["catch_ages"].ageing_error_cv == 0.08


def test_a_category_that_no_fish_reach_is_refused(edited):
    with pytest.raises(InputError, match=r"population.csl2, line 12: .*male.adult, which no fish reach"):
        edited(("recruit grow_up", "recruit"))


# In each case the line marked #! is the one that the message must name.
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (adding("@time_varying m #!\ntype constant"), "@time_varying m is not supported"),
        (adding("@estimates x #!"), "Did you mean 'estimate'"),
        (adding("@selectivity mesh #!\ntype constant"), "already defined"),
        (("steepness 0.8", "stepness 0.8 #!"), "Did you mean 'steepness'"),
        (("steepness 0.8", "steepness 0.8\nsteepness 0.7 #!"), "already given"),
        (("steepness 0.8", "steepness 0,8 #!"), "decimal point"),
        (("age_plus true", "age_plus false #!"), "plus group"),
        (("type derived", "type cinitial #!"), "reads only derived"),
        (("type derived", "type derived\nexclude_processes die #!"), "could change the result"),
        (("type ageing", "type tag_by_age #!"), "not supported"),
        (("type ageing\ncategories *", "type ageing\ncategories sex=male #!"), "every category"),
        (("processes die", "processes birthday die #!"), "ageing once a year"),
        (("stage=young", "stage=yuong #!"), "the categories are"),
        (("b0 5000", "b0 5000\nr0 100 #!"), "Give b0"),
        (("b0 5000", "b0 5000\nage 2 #!"), "first age"),
        (("1.3 1*3", "1.3 1*2 #!"), "has 5 values, but needs 6"),
        (("2002:2005\n", "2002:2007 #!\n"), "at most 2006"),
        (("proportions 0.4 0.6", "proportions 0.4 0.4 #!"), "must add to 1"),
        (("relative_m_by_age one", "relative_m_by_age [type=constant; c=1] #!"), "inline"),
        (("relative_m_by_age one", "biomass false #!"), "weights"),
        (("2003 450.5", "2002 450.5 #!"), "already has the year 2002"),
        (("2003 450.5", "2003 -450.5 #!"), "at least 0"),
        (("2003 450.5", "1999 450.5 #!"), "runs from 2001"),
        (("year net", "year line #!"), "headings year net"),
        (("female.adult mesh 0.7 summer take_it", "female.adult mesh 0.6 summer take_it #!"), "same u_max"),
        (("ssb SSB", "ssb SBB #!"), "no such @derived_quantity"),
        (("ssb SSB", "ssb SSB\ntable extra #!\n1\nend_table"), "'table extra'"),
        (
            ("selectivities one\n\n", "selectivities one\ntime_step_proportion_method weighted_product #!\n"),
            "sum",
        ),
        (("a50 2.5", "a50 2.5\nlength_based true #!"), "by age"),
        (("v 0.4 0.9", "v 0.4 #!"), "one for each age"),
        (
            ("maturing\ntype all_values_bounded\nl 2\nh 3\nv 0.4", "maturing #!\ntype all_values\nv 0 2 2"),
            "exceed 1",
        ),
        (("cv_first 0.1", "distribution none #!"), "need a distribution"),
        (("likelihood multinomial", "likelihood dirichlet #!"), "only multinomial"),
        (("years 2003", "years 2003\nlikelihood_multiplier 0.5 #!"), "error values themselves"),
        (("categories *+", "categories * #!"), "Join its categories"),
        (
            ("categories male.adult female.adult", "categories male.young female.young #!"),
            "just those that net takes",
        ),
        (("2004 3600 0.25", "2003 3600 0.25 #!"), "does not list"),
        (("2003 0.1 0.3 0.2 0.4", "2003 0.25 #!"), "has 1 values, but needs 4"),
        (("2003 0.1 0.3 0.2 0.4", "2003 10 30 20 40 #!"), "sum_to_one"),
        (("2003 40", "2003 40 40 50 50 #!"), "one sample size"),
        (("@estimate B0\n", "@estimate B0\ntransformation log #!\n"), "could change the result"),
        (("{2002:2005}", "{2002:2009} #!"), "element {2007}"),
        (("{2002:2005}\ntype lognormal", "{2002:2005}\ntype normal #!"), "lognormal"),
        (("{2002:2005}\ntype lognormal\nmu 1", "{2002:2005} #!\ntype lognormal\nmu 1 1 1 2"), "same prior"),
        (estimate("length_weight[weight].b #!", 2, 4), "cannot estimate"),
        (estimate("catchability[survey_q].q #!", 0.1, 4), "gives no value"),
        (estimate("process[die].m{male.adult} #!", 0.1, 4), "Remove one"),
        (("catchability[survey_q].q", "selectivity[mesh].a50 #!"), "only on the year classes"),
        (("multipliers\nk 1", "multipliers{2002:2005} #!\nk 1"), "every year"),
    ],
)
def test_refusals_name_the_file_and_line(edited, small, change, message):
    with pytest.raises(InputError) as caught:
        edited(change)
    marked = [
        f"{path}, line {number}"
        for path in small.iterdir()
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
        if "#!" in line
    ]
    assert marked[0] in str(caught.value)
    assert message in str(caught.value)
    assert "\n" not in str(caught.value), "one fault gives one reason"


def test_no_unknown_subcommand_slips_through_any_block_in_use(small):
    for name in ("population", "observations", "estimation"):
        path = small / f"{name}.csl2"
        lines = path.read_text(encoding="utf-8").splitlines()
        for number in (n for n, line in enumerate(lines, 1) if line.startswith("@")):
            path.write_text("\n".join([*lines[:number], "novelty 1", *lines[number:]]), encoding="utf-8")
            with pytest.raises(InputError, match=f"{name}.csl2, line {number + 1}: 'novelty'"):
                read_model(small)
        path.write_text("\n".join(lines), encoding="utf-8")


def test_a_folder_starts_from_the_file_that_no_other_includes(small, tmp_path):
    assert entry_file(tmp_path) is None
    entry = (small / "config.csl2").rename(small / "run_1.CSL2")
    assert entry_file(small) == entry
    (small / "run_2.csl2").write_bytes(entry.read_bytes())
    with pytest.raises(InputError, match=r"which of run_1.CSL2, run_2.csl2"):
        entry_file(small)
