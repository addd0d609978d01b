"""Everything that chapter 1 computes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from srlib.book.mixing.inputs import load, read_components
from srlib.book.page import Page
from srlib.book.text import year_spans
from srlib.recruitment.mixing import Mixing, MixingProfile, cutoff, moments, prepare, profile_model, tabulate

CURVES = {
    "hockey_stick": "Hockey stick",
    "beverton_holt": "Beverton-Holt",
    "ricker": "Ricker",
    "generalised": "Generalised",
}
TWO_PARAMETER_CURVES = list(CURVES)[:3]
SOURCES = ["sardine"]
ENDS = (0.0, 1.0)
_SETTINGS_OF_THE_PAPER = (
    "high_variance_years",
    "doubtful_years",
    "alpha_max",
    "p_values",
    "confidence",
    "priors",
)


@dataclass(frozen=True)
class Case:
    """The analysis of one set of years."""

    label: str
    model: Mixing
    profile: MixingProfile
    estimates: pd.DataFrame
    across_curves: MixingProfile

    @property
    def generalised(self) -> MixingProfile:
        """The profile of the curve that the paper takes its weights from."""
        return replace(self.profile, summary=self.profile.summary.query("curve == 'generalised'"))

    def gain(self, curve: str) -> float:
        """How much better p = 1 fits than p = 0, in units of -ln L."""
        return float(self.profile.nll[curve].iloc[0] - self.profile.nll[curve].iloc[-1])


class Study:
    """The chapter's results on the page's data: case "all", and "reduced" if any year is doubtful."""

    def __init__(self, page: Page) -> None:
        self.page, self.settings = page, page.settings
        self.sardine = load(page.data, self.settings)
        self.cutoff = cutoff(self.settings.confidence)
        self.level = f"{100 * self.settings.confidence:g}%"
        self.priors = {prior.name: prior.density() for prior in self.settings.priors}
        self.cases = {"all": self._case("All years", [])}
        self.doubtful = sorted(set(self.settings.doubtful_years) & set(self.cases["all"].model.years))
        if self.doubtful:
            self.cases["reduced"] = self._case(f"Without {year_spans(self.doubtful)}", self.doubtful)

    def _case(self, label: str, exclude: list[int]) -> Case:
        settings = self.settings
        bounds = {"alpha": (None, settings.alpha_max)}
        model = prepare(self.sardine, settings.high_variance_years, exclude, bounds)
        profile = profile_model(model, list(CURVES), settings.p_values)
        across = profile_model(model, TWO_PARAMETER_CURVES, settings.p_values_across_curves)
        return Case(label, model, profile, profile.estimate(settings.confidence), across)

    @cached_property
    def changed(self) -> bool:
        """Whether the data or the choices differ from the paper's."""
        page = self.page
        if not page.data.is_bundled("sardine") or page.changed_settings(*_SETTINGS_OF_THE_PAPER):
            return True
        return len(self.sardine) != len(read_components(page.data))

    @cached_property
    def published(self) -> pd.DataFrame:
        """The paper's Table A.2."""
        table = pd.read_csv(self.page.data.published("mixing_table_2.csv"))
        return table.set_index(["years", "curve", "p"])

    @cached_property
    def fits(self) -> pd.DataFrame:
        """Our Table A.2, with any further p that the settings ask for."""
        p = sorted({*self.settings.table_p, *self.published.index.unique("p")})
        tables = {
            name: profile_model(case.model, list(CURVES), p).summary.set_index(["curve", "p"])
            for name, case in self.cases.items()
        }
        return pd.concat(tables, names=["years"])

    @cached_property
    def leave_one_out(self) -> pd.DataFrame:
        """The generalised curve without each year in turn; a year that cannot be spared has no row."""
        case = self.cases["all"]
        model, p = case.model, case.profile.nll.index
        count = len(model.years)
        use = np.repeat(~np.eye(count, dtype=bool), len(p), axis=0)
        nll = model.fit("generalised", np.tile(p, count), use=use).nll.reshape(count, len(p))
        rows = {
            year: {"gain": row[0] - row[-1], "mean_p": moments(pd.Series(np.exp(row.min() - row), p))[0]}
            for year, row in zip(model.years, nll, strict=True)
            if np.isfinite(row).all()
        }
        return pd.DataFrame(rows).T.rename_axis("year")

    @cached_property
    def simulated_gains(self) -> dict[float, np.ndarray]:
        """For a true p of 0 and of 1, the advantage of p = 1 in each simulated data set."""
        model, random = self.cases["all"].model, np.random.default_rng(self.settings.seed)
        gains = {}
        for p in ENDS:
            truth = model.fit("generalised", p)
            sigma = truth.sigmas[0, model.high_variance.astype(int)]
            noise = sigma * random.standard_normal((self.settings.replicates, len(sigma)))
            simulated = replace(model, recruits=truth.predict(model.ssb(p)) * np.exp(noise))
            gains[p] = simulated.fit("generalised", 0.0).nll - simulated.fit("generalised", 1.0).nll
        return gains


def flat_fit(model: Mixing) -> pd.Series:
    """The hockey stick with its hinge below every observation, which is constant recruitment at any p."""
    flat = replace(model, bounds=None).fit("hockey_stick", 0.0, fixed={"hinge": model.west.min() / 2})
    return tabulate(flat).iloc[0].drop("alpha")


def hinge_profile(model: Mixing, p: float) -> pd.Series:
    """-ln L of the hockey stick over the position of its hinge, with every observed biomass a node."""
    ssb = model.ssb(p)
    hinges = np.union1d(np.geomspace(ssb.min() / 10, ssb.max(), 300), ssb)
    return pd.Series(model.fit("hockey_stick", p, fixed={"hinge": hinges}).nll, index=hinges)
