"""Checks the appendices of Marsh et al. (2021), and sets its findings beside results for the same species."""

from collections.abc import Callable, Mapping
from itertools import product
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import minimize_scalar
from scipy.stats import lognorm, norm
from scipy.stats.sampling import NumericalInversePolynomial

from srlib.book import Scorecard
from srlib.plots import style
from srlib.year_classes import (
    Lognormal,
    corrected_prior,
    deviation_term,
    fenton_wilkinson,
    from_deviations,
    lognormal_term,
    simulate_standardised,
)

SIGMA_R, YEARS = 1.0, 30
PLAIN, WITH_JACOBIAN = "Deviation, normal term", "Deviation, normal term + Jacobian"
SPECIES = ("roughy", "whiting", "ling")
_STEADY = ("roughy", "ling")
# Each finding in our words, the stocks it was drawn from, and which of the chapter's measures bears on it.
FINDINGS = (
    ("With the penalty, the Jacobian changes nothing", ("ling",), "jacobian_penalised"),
    ("Without the penalty, the Jacobian matters", ("ling",), "jacobian"),
    ("Standardised, the mode hardly depends on σR", _STEADY, "standardised"),
    ("ADMB's penalty can serve in place of standardising", _STEADY, "penalty"),
    ("Unstandardised, a larger σR gives a larger B0", _STEADY, "unstandardised"),
    ("The three forms give similar patterns", ("roughy",), "patterns"),
    ("Both ends of the trajectory depend on σR, in every form", ("whiting",), "ends"),
    ("σR matters more than the form", ("whiting",), "sigma_or_form"),
    ("Deviations bring no clear benefit", SPECIES, "forms_at_mode"),
    ("Mode and posterior median do not differ markedly", SPECIES, "mode_or_median"),
    ("By MCMC, standardising is the most robust to σR", SPECIES, "forms_by_mcmc"),
    ("Without standardising, MCMC fails under wide priors", SPECIES, "convergence"),
    ("The hyper-prior matters little", SPECIES, "hyper_prior"),
    ("Estimated σR is lower for ling than for whiting", ("whiting", "ling"), "sigma_r"),
)


def _sum_variance(years: int, sigma_r: float) -> float:
    """σs², as Appendix B prints it."""
    return float(np.log((np.exp(sigma_r**2) + years - 1) / years))


def published_prior(years: int, sigma_r: float) -> Lognormal:
    """The result of Appendix B."""
    return Lognormal(0.0, sigma_r**2 + _sum_variance(years, sigma_r))


def moments(sigma_r: list[float], theory: Any) -> pd.DataFrame:
    """The mean and variance of ln YCS after standardising: the paper's, the corrected and the simulated."""
    rows = {}
    for spread, years in product(sigma_r, theory.years):
        logs = np.log(simulate_standardised(years, spread, theory.draws // years, theory.seed))
        found = {
            "paper": published_prior(years, spread),
            "corrected": corrected_prior(years, spread),
            "simulated": Lognormal(logs.mean(), logs.var()),
        }
        rows[spread, years] = {f"Mean, {source}": law.log_mean for source, law in found.items()}
        rows[spread, years] |= {f"Variance, {source}": law.log_variance for source, law in found.items()}
    return pd.DataFrame(rows).T.rename_axis(["σR", "T"])


def draw_priors(theory: Any) -> Figure:
    """Simulated standardised strengths under both formulas, for a long period and a short one."""
    figure, axes = style.subplots(1, 2, height=2.8)
    for ax, (years, sigma_r) in zip(axes, ((YEARS, SIGMA_R), (5, 1.5)), strict=True):
        logs = np.log(simulate_standardised(years, sigma_r, theory.draws // years, theory.seed))
        grid = np.linspace(-4.5 * sigma_r, 3.5 * sigma_r, 90)
        ax.hist(logs.ravel(), grid, density=True, color=style.PALE, label="Simulated")
        for label, law, line in (("Corrected", corrected_prior, "-"), ("Appendix B", published_prior, "--")):
            mean, variance = law(years, sigma_r)
            ax.plot(grid, norm.pdf(grid, mean, np.sqrt(variance)), line, label=label)
        ax.set(title=f"T = {years}, σR = {sigma_r:g}", xlabel="ln YCS after standardising")
    axes[0].set_ylabel("Density")
    axes[0].legend()
    return figure


def _explore(term: Callable[[Any], Any], limits: tuple[float, float], uniform: np.ndarray) -> tuple[Any, Any]:
    """The minimum of a term, and draws from exp(-term): what an optimiser and a sampler would each find."""
    mode = minimize_scalar(term, bounds=limits, options={"xatol": 1e-9}).x
    density = SimpleNamespace(logpdf=lambda x: -term(x))
    return mode, NumericalInversePolynomial(density, center=mode, domain=limits).ppf(uniform)


def jacobian_table(draws: int, seed: int) -> pd.DataFrame:
    """The mode and mean of YCS under each of three objectives, with no data."""

    def ycs(deviation: Any) -> Any:
        return from_deviations(deviation, SIGMA_R)

    # The term, its limits, the way to YCS, and by algebra the log mode and log mean in units of σR².
    cases: dict[str, tuple[Any, ...]] = {
        "YCS, lognormal term": (lambda y: lognormal_term(y, SIGMA_R), (1e-6, 1e4), np.asarray, -1.5, 0),
        PLAIN: (lambda e: deviation_term(e, SIGMA_R), (-12, 12), ycs, -0.5, 0),
        WITH_JACOBIAN: (lambda e: lognormal_term(ycs(e), SIGMA_R), (-12, 12), ycs, -1.5, -1),
    }
    uniform, rows = np.random.default_rng(seed).random(draws), {}
    for name, (term, limits, to_ycs, log_mode, log_mean) in cases.items():
        mode, sample = _explore(term, limits, uniform)
        rows[name] = {
            "Mode, algebra": np.exp(log_mode * SIGMA_R**2),
            "Mode, optimiser": float(to_ycs(mode)),
            "Mean, algebra": np.exp(log_mean * SIGMA_R**2),
            "Mean, sampled": to_ycs(sample).mean(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Parameter and objective")


def _score_appendix_a(card: Scorecard, jacobian: pd.DataFrame, draws: int) -> None:
    ycs, centre = np.geomspace(0.01, 100, 41), -(SIGMA_R**2) / 2
    on_ycs = -lognorm.logpdf(ycs, SIGMA_R, scale=np.exp(centre)) - np.log(2 * np.pi) / 2
    remainder = np.abs(on_ycs - deviation_term(np.log(ycs) - centre, SIGMA_R) - np.log(ycs)).max()
    card.claim(
        "Appendix A: the two prior terms differ by the Jacobian",
        "ln YCS",
        "ln YCS",
        remainder < 1e-12,
        "Checked against SciPy's lognormal density, for YCS from 0.01 to 100.",
    )
    plain, added = jacobian.loc[[PLAIN, WITH_JACOBIAN], "Mean, sampled"]
    # Five standard errors of the mean of a lognormal.
    error = 5 * np.sqrt(np.expm1(SIGMA_R**2) / draws)
    card.corrected(
        "A normal prior on deviations needs the Jacobian to make YCS lognormal with mean 1",
        "needed",
        f"at σR = {SIGMA_R:g} the mean is {plain:.2f} without it and {added:.2f} with it",
        "The Jacobian makes the two modes agree. In MCMC on deviations it gives the wrong prior.",
        shown=abs(plain - 1) < error and abs(added - np.exp(-(SIGMA_R**2))) < error,
    )


def _score_appendix_b(card: Scorecard, draws: int, seed: int) -> None:
    example = f"T = {YEARS}, σR = {SIGMA_R:g}"
    deviations = np.random.default_rng(seed).normal(0, SIGMA_R, (100_000, YEARS))
    sums, formula = from_deviations(deviations, SIGMA_R).sum(axis=1), fenton_wilkinson(YEARS, SIGMA_R)
    card.number(
        f"Appendix B: log variance of the sum, {example}",
        _sum_variance(YEARS, SIGMA_R),
        # Fenton-Wilkinson matches moments, so this, and not var(ln sum), is what it should equal.
        np.log1p(sums.var() / sums.mean() ** 2),
        0.002,
        "The paper's formula against 100 000 simulated sums, within five standard errors.",
    )
    card.corrected(
        f"Appendix B: log mean of the sum, {example}",
        -(SIGMA_R**2) / 2,
        formula.log_mean,
        f"Fenton-Wilkinson gives ln T − σs²/2, not −σR²/2. Simulated: {np.log(sums).mean():.3f}.",
        shown=abs(formula.log_mean - np.log(sums).mean()) < 0.01,
    )
    logs = np.log(simulate_standardised(YEARS, SIGMA_R, draws // YEARS, seed))
    paper, ours = published_prior(YEARS, SIGMA_R), corrected_prior(YEARS, SIGMA_R)
    card.corrected(
        f"Appendix B: mean of ln YCS after standardising, {example}",
        paper.log_mean,
        ours.log_mean,
        f"It follows from the sum's log mean. Simulated: {logs.mean():.3f}.",
        shown=abs(ours.log_mean - logs.mean()) < 0.01 < abs(paper.log_mean - logs.mean()),
    )


def score(jacobian: pd.DataFrame, draws: int, seed: int) -> Scorecard:
    """The appendices need no data. The findings need the paper's models."""
    card = Scorecard()
    _score_appendix_a(card, jacobian, draws)
    _score_appendix_b(card, draws, seed)
    for finding, species, _ in FINDINGS:
        reason = f"Needs the input files of the paper's simplified models ({', '.join(species)})."
        card.unavailable(finding, "stated", reason)
    return card


def _by(values: pd.Series | pd.DataFrame) -> str:
    """How far the highest is above the lowest; in a table, along the row where that is most."""
    table = pd.DataFrame([values]) if isinstance(values, pd.Series) else values
    spread = (table.max(axis=1) / table.min(axis=1) - 1)[table.count(axis=1) > 1].max()
    return "an unknown amount" if pd.isna(spread) else f"{spread:.{1 if spread < 0.01 else 0}%}"


def measures(grids: Mapping[str, Any], sigma_r: list[float], true_sigma_r: float | None) -> dict[str, str]:
    """What one stock's converged runs show, with no verdict. `grids` holds the chapter's analyses of it."""
    good = {name: grid.table[grid.table["converged"]] for name, grid in grids.items()}
    forms = list(grids["modes"].table["form"].unique())

    def by_form(method: str, quantity: str) -> pd.DataFrame:
        rows = good[method][good[method]["sigma_r"].isin(sigma_r)]
        return rows.pivot(index="form", columns="sigma_r", values=quantity).reindex(forms, columns=sigma_r)

    def each_form(table: pd.DataFrame) -> str:
        return ", ".join(f"{_by(table.loc[form])} ({form})" for form in forms)

    def b0_moves(analysis: str, among: str) -> str:
        return _by(good[analysis].query(among)["b0"])

    b0, median, status = by_form("modes", "b0"), by_form("posteriors", "b0"), by_form("modes", "status")
    final, ratios, rise = b0 * status, (b0 / median).stack(), b0.div(b0[sigma_r[0]], axis=0)
    alone, both = (b0_moves("penalties", f"case == '{case}'") for case in ("penalty alone", "both"))
    converged, hierarchy = grids["posteriors"].table["converged"], good["hierarchies"]
    if true_sigma_r is not None:
        estimate = f"no evidence: a σR of {true_sigma_r:g} was built in"
    elif "uniform" in hierarchy.index:
        estimate = "σR is {sigma_r:.2f} ({sigma_r_lower:.2f} to {sigma_r_upper:.2f})"
        estimate = estimate.format_map(hierarchy.loc["uniform"])
    else:
        estimate = "the run did not converge"
    return {
        "jacobian": f"B0 at the mode moves by {b0_moves('jacobians', 'deviation_penalty == 0')}",
        "jacobian_penalised": f"B0 at the mode moves by {b0_moves('jacobians', 'deviation_penalty > 0')}",
        "standardised": f"B0 varies by {_by(b0.loc['standardised'])}, "
        f"and status by {_by(status.loc['standardised'])} of itself",
        "penalty": f"B0 varies by {alone} without the bias correction, and by {both} with it",
        "unstandardised": "B0 at the mode, relative to that at the lowest σR: "
        + ", ".join(f"{each:.2f}" for each in rise.loc["unstandardised"].dropna()),
        "patterns": "a matter for the eye: see the trajectories",
        "ends": f"B0 varies by {each_form(b0)}; final biomass by {each_form(final)}",
        "sigma_or_form": f"final biomass varies by up to {_by(final)} with σR and {_by(final.T)} with the "
        f"form; B0 by up to {_by(b0)} and {_by(b0.T)}",
        "forms_at_mode": f"B0 at the mode varies by {each_form(b0)}",
        "forms_by_mcmc": f"median B0 varies by {each_form(median)}",
        "mode_or_median": f"B0 at the mode is from {ratios.min():.2f} to {ratios.max():.2f} times its median",
        "convergence": f"{converged.sum()} of {len(converged)} runs converged, with another sampler",
        "hyper_prior": f"median status moves by {_by(hierarchy['status'])} of itself",
        "sigma_r": estimate,
    }


def beside(analyses: Mapping[str, Mapping[str, Any]], species: pd.Series) -> pd.DataFrame:
    """Each of the paper's findings, and what is measured here on each stock of a species that gave it."""
    here = {}
    for stock in species.index[species.isin(SPECIES)]:
        grids = {analysis: found[stock] for analysis, found in analyses.items()}
        fixed = sorted({each for each in grids["modes"].changes["sigma_r"] if not isinstance(each, str)})
        here[stock] = measures(grids, fixed, None)
    rows = [
        (finding, stock, measured[measure])
        for finding, drawn_from, measure in FINDINGS
        for stock, measured in here.items()
        if species[stock] in drawn_from
    ]
    return pd.DataFrame(rows, columns=["The paper finds", "Stock", "Here"])
