"""The eight tables of Cunningham and Butterworth (2004): what they give away, and their scorecard."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from srlib import pelagic
from srlib.book import Page, Scorecard

LAST_YEAR = 2003
TABLES = {"anchovy": (1, 2, 3, 4), "sardine": (5, 6, 7, 8)}
AGES = {"anchovy": 4, "sardine": 5}
# Each prior column, and the parameters whose minus log densities it adds up.
PRIORS = {
    "anchovy": {
        "prior_k_november": ["k_november"],
        "prior_k_recruit": ["k_recruit"],
        "prior_k_proportions": ["k_q"],
    },
    "sardine": {
        "prior_k_recruit": ["k_recruit"],
        "prior_k_proportions": [f"k_p{age}" for age in range(1, 6)],
        "prior_sigma2_q": ["sigma2_q"],
        "prior_a": ["a"],
    },
}
# The cells of Tables 5 and 8 that follow from Table 6.
FROM_TABLE_6 = ("sigma", "prior_k_recruit", "prior_k_proportions", "prior_sigma2_q")
LABELS = {
    "posterior": "−ln posterior",
    "likelihood": "−lnL",
    "november": "−lnL November",
    **{stream: f"−lnL {stream}" for stream in ("egg", "recruit", "proportions")},
    "prior_k_november": "prior k_N",
    "prior_k_recruit": "prior k_r",
    "prior_k_proportions": "prior k_prop",
    "prior_sigma2_q": "prior σ²_q",
    "k_november": "k_N",
    "k_recruit": "k_r",
    "k_ratio": "k_r/k_N",
    "lambda2_november": "λ²_N",
    "lambda2_recruit": "λ²_r",
    "lambda2_proportions": "λ²_p",
    "lambda2_0": "λ²_0",
    "sigma2_q": "σ²_q",
    "sigma": "σ_R",
    **{f"n_{age}": f"N age {age}" for age in range(16)},
    **{f"s_{age}": f"selectivity {age}" for age in range(16)},
}
# Each claim about the fit: the tests, and whether they are said to fit better than the base case.
RANKINGS = {
    "Higher natural mortality fits anchovy better": (["A_M2", "A_M3"], True),
    "Beverton-Holt, Ricker and an estimated hinge fit anchovy better": (["A_BH", "A_R", "A_HS"], True),
    "The other ageing methods fit worse": (["A_10", "A_10.5", "A_11"], False),
    "An egg survey that overestimates fits better": (["A_kegg2"], True),
    "Beverton-Holt and Ricker fit sardine badly": (["S_BH", "S_R"], False),
    "Sardine fits badly with no additional variance": (["S_lam2"], False),
}
NOT_PUBLIC = "Needs the base-case documents and the 2004 surveys, age data and catches, which are not public."

Check = dict[str, Any]


def label(column: str) -> str:
    """A column in the paper's notation."""
    return LABELS.get(column, column if column.startswith("k_") else column.replace("_", " "))


def differences(tests: pelagic.RobustnessTests) -> pd.DataFrame:
    """Each test's description, and the names of the assumptions in which it differs from the base case."""
    changed = {
        test: {key for key, value in changes.items() if value != tests.base.get(key)}
        for test, changes in tests.changes.items()
    }
    return pd.DataFrame({"description": tests.descriptions, "changed": changed}).rename_axis("test")


@dataclass(frozen=True)
class Interval:
    """A value, and the least and most it could be."""

    value: float
    low: float
    high: float

    @classmethod
    def printed(cls, text: str) -> "Interval":
        value, half_unit = float(text), 0.5 * 10.0 ** -len(text.partition(".")[2])
        # Whatever is printed without a sign is not negative, however it was rounded.
        low = value - half_unit if text.startswith("-") else max(value - half_unit, 0.0)
        return cls(value, low, value + half_unit)

    @classmethod
    def through(cls, formula: Callable[..., float], *inputs: "Interval") -> "Interval":
        """The formula's range over its inputs' corners, which is its range over such small boxes."""
        value = float(formula(*(x.value for x in inputs)))
        corners = [float(formula(*corner)) for corner in product(*((x.low, x.high) for x in inputs))]
        return cls(value, min(value, *corners), max(value, *corners))


def lognormal_term(*values: Any, median: Any, sd: Any) -> Any:
    """Minus the log of the full lognormal density, summed over the values."""
    return sum(np.log(x * sd * np.sqrt(2 * np.pi)) + (np.log(x / median) / sd) ** 2 / 2 for x in values)


class Paper:
    """One species' four tables. `text` is as printed, and `assumed` holds what each run was given."""

    def __init__(self, species: str, folder: Path) -> None:
        self.species, self._folder = species, folder
        tables = {
            number: pd.read_csv(folder / f"robustness_table_{number}.csv", dtype=str, index_col="test")
            for number in TABLES[species]
        }
        first = tables[TABLES[species][0]]
        assumed = first.loc[:, :"posterior"].iloc[:, :-1]
        self.terms = tables[TABLES[species][0]] = first.loc[:, "posterior":]
        self.assumed = assumed.fillna(assumed.iloc[0])
        self.descriptions = pd.read_csv(folder / "robustness_runs.csv", index_col="test")["description"]
        self.text = pd.concat(tables.values(), axis=1)
        self.table_of = {column: number for number, table in tables.items() for column in table}
        self.tests = list(self.text.index)
        self.curve = self.assumed["curve"].str.split().str[0]
        self.mortality = self.assumed[["m_juvenile", "m_adult"]].astype(float)
        # The first hockey-stick run at each adult M gives the biomass per recruit.
        sticks = self.mortality["m_adult"][self.curve == "hockey_stick"].drop_duplicates()
        self._gives_phi = dict(zip(sticks, sticks.index, strict=True))

    @cached_property
    def values(self) -> pd.DataFrame:
        return self.text.astype(float)

    def is_assumed(self, test: str, column: str) -> bool:
        """Whether a cell only repeats a value that the run held fixed."""
        if column in self.assumed:
            return bool(self.assumed.loc[test, column] != "estimated")
        return (self.species, column) in {("anchovy", "sigma2_q"), ("sardine", "s_2")}

    def cell(self, test: str, column: str) -> Interval:
        if column in self.assumed and self.is_assumed(test, column):
            return Interval(*[float(self.assumed.loc[test, column])] * 3)
        return Interval.printed(self.text.loc[test, column])

    def phi(self, test: str) -> Interval:
        """Biomass per recruit in grams, from the K of the hockey-stick run with the same adult M."""
        juvenile, adult = self.mortality.loc[test]
        source = self._gives_phi[adult]
        survival = np.exp(self.mortality.loc[source, "m_juvenile"] - juvenile)
        cells = (self.cell(source, column) for column in ("K", "a", "lambda2_0"))
        return Interval.through(lambda K, a, extra: survival * K / a / np.exp((0.16 + extra) / 2), *cells)

    @cached_property
    def weights(self) -> np.ndarray:
        """The von Bertalanffy weights at age that come closest to giving every phi."""
        ages, sources = np.arange(1, AGES[self.species] + 1), list(self._gives_phi.values())
        phis = np.array([self.phi(test).value for test in sources])

        def weights(growth: np.ndarray) -> np.ndarray:
            return growth[0] * (1 - np.exp(-growth[1] * (ages - growth[2]))) ** 3

        def misfit(growth: np.ndarray) -> np.ndarray:
            rates = self.mortality.loc[sources].to_numpy()
            return np.log([pelagic.biomass_per_recruit(weights(growth), *pair) for pair in rates] / phis)

        limits = ([0, 0, -np.inf], [np.inf, np.inf, 1])
        return weights(optimize.least_squares(misfit, [2 * phis[0], 1, -0.5], bounds=limits, gtol=1e-14).x)

    @property
    def final_biomass(self) -> pd.Series:
        """In the last year, from the ages whose numbers are printed and the implied weights."""
        numbers = self.values.filter(regex=r"^n_\d")
        return numbers @ self.weights[: numbers.shape[1]]

    @property
    def results(self) -> pd.DataFrame:
        """The printed runs as the chapter tabulates its own. It shows why S_lam1 and S_M1 are in doubt."""
        tests = pelagic.read_tests(self._folder.parent / "robustness_tests" / f"{self.species}.csv")
        runs = self.values.index
        flags = {"converged": runs != "S_lam1", "doubtful": runs == "S_M1"}
        return self.values.assign(biomass=self.final_biomass, **flags).join(differences(tests))

    @cached_property
    def priors(self) -> dict[str, tuple[float, float, list[str]]]:
        """For each prior column, the round median and sd that best fit three runs, and those runs."""
        digits = np.arange(1, 10)
        medians, sds = (
            np.outer(10.0 ** np.array(powers), digits).round(1) for powers in (range(-1, 4), (-1, 0))
        )
        median, sd = (grid.ravel() for grid in np.meshgrid(medians, sds))
        found = {}
        for column, names in PRIORS[self.species].items():
            # The S_R row of Table 6 is in doubt, and S_BH has a prior of its own for a.
            unfit = ["S_R", "S_BH"] if column == "prior_a" else ["S_R"]
            ordered = (
                self.values[names].drop(unfit, errors="ignore").prod(axis=1).sort_values(kind="stable").index
            )
            three = list(ordered[[0, len(ordered) // 2, -1]])
            rows = self.values.loc[three, [column, *names]].to_numpy()
            gaps = [np.abs(lognormal_term(*row[1:], median=median, sd=sd) - row[0]) for row in rows]
            best = np.max(gaps, axis=0).argmin()
            found[column] = (float(median[best]), float(sd[best]), three)
        return found

    @cached_property
    def used(self) -> set[tuple[str, str]]:
        """The cells from which something was inferred or mended, and their copies in an identical run."""
        used = {(test, "K") for test in self._gives_phi.values()}
        used |= {(test, column) for column, (*_, three) in self.priors.items() for test in three}
        used |= {("A_0", "b"), ("A_0", "proportions")}
        used |= {("S_BH", column) for column in ("prior_a", "k_ratio", *FROM_TABLE_6)}
        rows = self.text.fillna("").agg(" ".join, axis=1)
        return {(twin, column) for test, column in used for twin in rows.index[rows == rows.get(test)]}

    def check(
        self,
        kind: str,
        column: str,
        formula: Callable[..., float],
        inputs: Iterable[str | Interval],
        test: str,
    ) -> Check:
        """A printed cell beside the formula's value at other cells, and how far rounding could part them."""
        printed = self.cell(test, column)
        found = Interval.through(formula, *(self.cell(test, x) if isinstance(x, str) else x for x in inputs))
        lower, upper = sorted((printed, found), key=lambda interval: interval.value)
        outcome = "agrees" if lower.high + 1e-12 >= upper.low else "disagrees"
        return {
            "check": kind,
            "test": test,
            "cell": column,
            "published": printed.value,
            "recomputed": found.value,
            "rounding allows": (lower.high - lower.value) + (upper.value - upper.low),
            "outcome": "used to infer" if (test, column) in self.used else outcome,
        }

    def check_inferred(self) -> Iterator[Check]:
        """Try the priors, and anchovy's hinge and number of samples, on the runs that did not give them."""
        for column, (median, sd, _) in self.priors.items():
            for test in self.values[column].dropna().index:
                term = partial(
                    lognormal_term, median=50 if (test, column) == ("S_BH", "prior_a") else median, sd=sd
                )
                yield self.check(
                    "Prior terms from the parameters", column, term, PRIORS[self.species][column], test
                )
        if self.species != "anchovy":
            return
        base = self.values.iloc[0]

        def one_sample(extra: float) -> float:
            return stats.norm(scale=np.sqrt(base["sigma2_q"] + extra)).entropy()

        share = round(base["b"] / base["K"], 2)
        count = round(base["proportions"] / one_sample(base["lambda2_proportions"]))
        for test in self.tests:
            if self.assumed.loc[test, "curve"] == "hockey_stick":
                yield self.check(f"Anchovy hinge as {share:g} K", "b", lambda K: share * K, ["K"], test)
            kind = f"Anchovy −lnL proportions as {count} normal samples"
            yield self.check(
                kind, "proportions", lambda x: count * one_sample(x), ["lambda2_proportions"], test
            )


def _score_claims(card: Scorecard, papers: Mapping[str, Paper], checks: pd.DataFrame) -> None:
    ratios = checks[checks["cell"] == "k_ratio"]
    inverted = (ratios["outcome"] != "disagrees") & (
        (1 / ratios["recomputed"] - ratios["published"]).abs() > 0.01
    )
    reason = "Every row holds the reciprocal of the heading."
    card.corrected(
        "Tables 2 and 6, heading of the bias ratio", "k_N/k_r", "k_r/k_N", reason, shown=inverted.all()
    )

    anchovy, sardine = papers["anchovy"].values, papers["sardine"].values
    prior = checks.set_index(["test", "cell"]).loc["S_BH", "prior_a"]
    card.corrected(
        "Prior for a in S_BH",
        "N(50, 1^2)",
        "lognormal, median 50, sd of log 1",
        "The lognormal gives the term printed in Table 5; the normal would give "
        f"{-stats.norm(50, 1).logpdf(sardine.loc['S_BH', 'a']):.0f}.",
        shown=abs(prior["published"] - prior["recomputed"]) <= prior["rounding allows"],
    )
    card.claim(
        "S_lam1 makes little difference",
        "little difference",
        "none at the mode",
        sardine.loc["S_0", "lambda2_november"] == 0,
        "It fixes at 0 a variance that S_0 estimates as 0. The printed S_lam1 is not at that mode.",
        "consistent",
    )
    changes = pd.concat([table["posterior"] - table["posterior"].iloc[0] for table in (anchovy, sardine)])
    for claim, (tests, better) in RANKINGS.items():
        found = "change in -ln posterior: " + ", ".join(f"{test} {changes[test]:+.2f}" for test in tests)
        holds = bool(((changes[tests] < 0) == better).all())
        card.claim(claim, "better" if better else "worse", found, holds, "From Table 1 or 5.", "consistent")
    lower = anchovy.loc["A_kegg2", "mean_biomass"] / anchovy.loc["A_0", "mean_biomass"] - 1
    card.claim(
        "A_kegg2 has the lower biomass", "lower", f"{lower:+.0%}", lower < 0, "From Table 3.", "consistent"
    )


def score(papers: Mapping[str, Paper], checks: pd.DataFrame) -> Scorecard:
    """A row for each claim, and for each cell that is a result."""
    card, by_cell = Scorecard(), checks.set_index(["test", "cell"]).to_dict("index")
    _score_claims(card, papers, checks)
    for paper in papers.values():
        for (test, column), value in paper.values.stack().dropna().items():
            if paper.is_assumed(test, column):
                continue
            item, check = (
                f"Table {paper.table_of[column]}, {test}, {label(column)}",
                by_cell.get((test, column)),
            )
            if check is None or check["outcome"] == "used to infer":
                used = " It was used to infer or mend something, so is no check." if check else ""
                card.unavailable(item, value, NOT_PUBLIC + used)
            elif test == "S_R" and column in FROM_TABLE_6 and check["outcome"] == "disagrees":
                reason = "Table 6's row gives another value. Nothing printed shows which table is right."
                card.claim(item, value, check["recomputed"], True, reason, "differs")
            else:
                reason = f"From other printed cells: {check['check']}."
                card.number(item, value, check["recomputed"], check["rounding allows"], reason, "consistent")
    return card


def show_tables(page: Page, papers: Mapping[str, Paper]) -> None:
    """The printed tables, and what we had to mend in them."""
    for species, paper in papers.items():
        shown = paper.assumed.add_suffix(" (assumed)").join(paper.text.fillna("").rename(columns=label))
        page.table(shown, f"published_{species}", f"The published {species} runs.", [], fold=True)
    mendings = pd.read_csv(page.data.published("robustness_mendings.csv"))
    caption = "What was garbled in our copy of the paper, and how it is mended."
    page.table(mendings, "mendings", caption, [], fold=True)


def show_audit(page: Page, papers: Mapping[str, Paper], checks: pd.DataFrame) -> None:
    """The recovered priors, every recomputed cell, and those that disagree."""
    rows = [
        (species, label(column), median, sd)
        for species, paper in papers.items()
        for column, (median, sd, _) in paper.priors.items()
    ]
    priors = pd.DataFrame(rows, columns=["species", "term", "median", "sd of log"])
    page.table(priors, "priors", "The priors that the tables give away.", [], fold=True)
    cells = checks.assign(cell=checks["cell"].map(label))
    digits = {"recomputed": 3, "from Table 6": 3, "rounding allows": 4}
    page.table(cells, "audit_cells", "Every recomputed cell.", [], digits, fold=True)
    misprints = cells[cells["outcome"] == "disagrees"].drop(columns=["check", "outcome"])
    misprints = misprints.rename(columns={"recomputed": "from Table 6"})
    page.table(misprints, "misprints", "The cells that rounding cannot explain.", [], digits)


def show_estimates(page: Page, name: str, title: str, table: pd.DataFrame, sources: Any) -> None:
    """One stock's results, laid out like the paper's four tables."""
    parts = {
        "objective": r"posterior|likelihood|november|egg|recruit|proportions|prior_.*|catch_penalty",
        "parameters": r"k_.*|lambda2_.*|sigma2_q",
        "numbers": r"n_\d+|mean_biomass|s_\d+",
        "recruitment": r"K|a|a_early|b|sigma|steepness|last_residual|serial_correlation",
    }
    # These can be near zero, where four figures would show only where the search stopped.
    small = table.filter(regex="^(lambda2_|prior_|catch_penalty|last_residual|serial_correlation)")
    decimals = {label(column): 3 for column in small}
    for part, pattern in parts.items():
        shown = table.filter(regex=f"^({pattern})$").rename(columns=label)
        page.table(shown, f"{name}_{part}", f"{title}, at each mode: {part}.", sources, decimals, fold=True)
