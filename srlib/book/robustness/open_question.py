"""The last part of chapter 2: why Beverton-Holt and Ricker fitted sardine so badly."""

import math

import numpy as np
import pandas as pd

from srlib.book import style
from srlib.book.robustness import inputs
from srlib.book.robustness.analysis import Study
from srlib.book.robustness.figures import BIOMASS, RECRUITS
from srlib.book.robustness.labels import curve_name, curve_title, label, three_figures
from srlib.book.robustness.published import LAST_YEAR, SARDINE_CURVES
from srlib.book.robustness.series import NO_LEVEL, LevelFit, closest_gap
from srlib.book.text import listing, number, year_spans

_SHORT = ("HS", "BH", "Ricker")


def _capacity_range(fits: list[LevelFit], phi: float) -> str:
    values = np.array([fit.capacity(phi) for fit in fits])
    if np.isinf(values).all():
        return "has no upper limit"
    if not values.any():
        return "is 0, because recruits would not replace their parents"
    if np.isinf(values).any():
        return f"runs from {three_figures(values.min())} thousand tonnes to no limit at all"
    factor = f", a factor of {values.max() / values.min():.1f}" if values.min() > 0 else ""
    return f"runs from {three_figures(values.min())} to {three_figures(values.max())} thousand tonnes{factor}"


def _aicc_spread(fits: dict[str, LevelFit]) -> float:
    return float(np.ptp([fit.aicc for fit in fits.values()]))


def terms_table(study: Study) -> None:
    values = study.published["sardine"].values.loc[list(SARDINE_CURVES)]
    change = values[["posterior", "likelihood", "prior_residuals"]]
    change = change - change.iloc[0]
    change["other priors"] = change["posterior"] - change["likelihood"] - change["prior_residuals"]
    frame = change.join(values[["sigma", "serial_correlation"]]).rename(columns=label)
    caption = (
        "Where the published sardine runs lose: changes from the base case in the paper's Table 5, and the "
        "residuals of Table 8."
    )
    study.page.table(frame, "sardine_terms", caption, digits=2)


def terms_prose(study: Study) -> None:
    values = study.published["sardine"].values
    base, others = values.loc["S_0"], values.loc[["S_BH", "S_R"]]
    span = (base["a_early"] * study.audits["sardine"].phi("S_0").value, study.published_final_biomass("S_0"))
    gaps = [closest_gap(form, base["a"], base["b"], span) for form in ("beverton_holt", "ricker")]
    residuals, data_fit = (others[column] - base[column] for column in ("prior_residuals", "likelihood"))
    study.page.say(
        f"The surveys are fitted almost equally well, to within {data_fit.max():.1f} units of $-\\ln L$. "
        f"The whole loss, {residuals.min():.0f} to {residuals.max():.0f} units, is in the recruitment "
        "residuals, which more than double and become strongly correlated. That is the mark of a curve "
        "that is too high for one run of years and too low for another.\n\nShape cannot explain it. "
        f"Between {three_figures(span[0])} and {three_figures(span[1])} thousand tonnes, roughly the range "
        "that the stock covered, a Beverton-Holt curve can follow the published hockey stick to within "
        f"{gaps[0]:.2f} in $\\ln R$ (root mean square) and a Ricker curve to within {gaps[1]:.2f}. Gaps so "
        f"small would not raise $\\sigma_R$ from {base['sigma']:.2f} to {others['sigma'].min():.2f}. The "
        "other difference is that the base case alone gives 1979–1983 a level of their own, "
        f"{base['a_early']:.1f} billion recruits against a plateau of {base['a']:.0f}."
    )


def series_figure(study: Study) -> None:
    window, pairs = list(study.windows.items())[-1]
    levels = study.series_fits[window]
    figure, axes = style.subplots(1, len(levels), height=3.2, sharex=True, sharey=True, squeeze=False)
    grid = np.geomspace(pairs["ssb"].min(), pairs["ssb"].max(), 300)
    for ax, (name, fits) in zip(axes.flat, levels.items(), strict=True):
        apart = pairs["year"].isin(study.settings.series.level_years.get(name, ()))
        ax.plot(pairs["ssb"][~apart], pairs["recruits"][~apart], "o", color=style.BLACK, ms=3)
        ax.plot(pairs["ssb"][apart], pairs["recruits"][apart], "x", color=style.BLACK)
        for (form, fit), line in zip(fits.items(), style.LINES, strict=False):
            ax.plot(grid, fit.curve.predict(grid), line, label=curve_title(form))
        ax.set_title("One curve" if name == NO_LEVEL else f"{year_spans(pairs['year'][apart])} apart")
    axes[0, 0].set(xscale="log", yscale="log", ylabel=RECRUITS)
    for axis in (axes[0, 0].xaxis, axes[0, 0].yaxis):
        axis.set_major_formatter("{x:g}")
    figure.supxlabel(BIOMASS)
    axes[0, 0].legend(loc="lower right", fontsize=8)
    study.page.figure(
        figure,
        "series_curves",
        f"The three curves on the sardine series of {window}, on log scales. Crosses are years with a level "
        "of their own.",
        alt=(
            "Recruitment against spawning biomass with three fitted curves, in a panel for each set of "
            "years kept apart."
        ),
        sources=[inputs.SERIES],
    )


def series_tables(study: Study) -> None:
    wide, long = [], []
    shares = study.settings.series.spawning_shares
    for window, levels in study.series_fits.items():
        best = min(fit.aicc for fits in levels.values() for fit in fits.values())
        for name, fits in levels.items():
            years = set(study.settings.series.level_years.get(name, ())) & set(study.windows[window]["year"])
            keys = {"years": window, "own level": name if name == NO_LEVEL else year_spans(years)}
            short = dict(zip(_SHORT, fits.values(), strict=True))
            wide.append(
                keys
                | {f"Δ {form}": fit.aicc - best for form, fit in short.items()}
                | {f"K {form}": fit.capacity(study.series_phis[0]) for form, fit in short.items()}
            )
            long += [
                keys
                | {
                    "curve": curve_title(form),
                    "level": fit.level,
                    "σ_R": fit.sigma,
                    "−lnL": fit.nll,
                    "AICc": fit.aicc,
                }
                | {
                    f"K, share {s:g}": fit.capacity(phi)
                    for s, phi in zip(shares, study.series_phis, strict=True)
                }
                for form, fit in fits.items()
            ]
    frame = pd.DataFrame(wide)
    caption = (
        "The hockey stick (HS), Beverton-Holt (BH) and Ricker curves on the sardine series. Δ is AICc "
        "above the best fit to the same years. K is in thousand tonnes, with φ = "
        f"{study.series_phis[0]:.0f} g; ∞ marks a fit that never bends."
    )
    study.page.table(frame, "series", caption, [inputs.SERIES], {c: 1 if c[0] == "Δ" else 0 for c in frame})
    frame = pd.DataFrame(long)
    caption = "The same fits in full, with K for each share of the biomass that may count as spawning."
    study.page.table(
        frame, "series_fits", caption, [inputs.SERIES], {c: 0 if c[0] == "K" else 2 for c in frame}, fold=True
    )


def series_prose(study: Study) -> None:
    phi = study.series_phis[0]
    for window, levels in study.series_fits.items():
        best = {name: min(fit.aicc for fit in fits.values()) for name, fits in levels.items()}
        years = {
            n: year_spans(set(y) & set(study.windows[window]["year"]))
            for n, y in study.settings.series.level_years.items()
        }
        gains = {years[name]: best[NO_LEVEL] - aicc for name, aicc in best.items() if name != NO_LEVEL}
        effects = listing(
            f"for {y} {'lowers' if gain > 0 else 'raises'} the best AICc by {abs(gain):.1f}"
            for y, gain in gains.items()
        )
        plain = levels[NO_LEVEL]
        text = (
            f"**{window}.** With no separate level, the "
            f"{curve_name(min(plain, key=lambda form: plain[form].aicc))} curve fits best, the three lie "
            f"within {_aicc_spread(plain):.1f} AICc units, and $K$ "
            f"{_capacity_range(list(plain.values()), phi)}."
        )
        if gains:
            every = [fit for fits in levels.values() for fit in fits.values()]
            text += (
                f" A separate level {effects}. Over all {len(every)} fits, $K$ {_capacity_range(every, phi)}."
            )
        study.page.say(text)
    window, levels = list(study.series_fits.items())[-1]
    others = [
        f"With a share of {share:g}, $K$ for the three plain curves of {window} "
        f"{_capacity_range(list(levels[NO_LEVEL].values()), phi)}."
        for share, phi in list(zip(study.settings.series.spawning_shares, study.series_phis, strict=True))[1:]
    ]
    study.page.say(
        "These values of $K$ also rest on $\\phi$. The paper's counts every fish aged 1 and over, and we "
        "do not know what share of that this series counts as spawning; the table takes "
        f"{study.settings.series.spawning_shares[0]:g}. {' '.join(others)}"
    )


def _misfit(values: pd.Series | dict[str, float]) -> float:
    """The objective without the priors on parameters, which differ between the curves."""
    return values["likelihood"] + values["prior_residuals"]


def _losses(study: Study, start_at_k: bool, early_level: bool) -> list[float]:
    """What Beverton-Holt and Ricker lose to the hockey stick with a low start and an early level."""
    base = _misfit(study.start_experiment[False, True]["S_0"].values)
    runs = study.start_experiment[start_at_k, early_level]
    return [_misfit(runs[test].values) - base for test in SARDINE_CURVES[1:]]


def _published_losses(study: Study) -> list[float]:
    values = study.published["sardine"].values
    return [_misfit(values.loc[test]) - _misfit(values.loc["S_0"]) for test in SARDINE_CURVES[1:]]


def _start_explains(study: Study) -> bool:
    """Whether half the paper's loss appears with a start at K and no early level, and only then."""
    half = min(_published_losses(study)) / 2
    others = [max(_losses(study, *choice)) for choice in study.start_experiment if choice != (True, False)]
    return bool(others) and min(_losses(study, True, False)) > half > max(others)


def _pair(values: list[float]) -> str:
    return listing(number(value, 1) for value in values)


def start(study: Study) -> None:
    if not study.start_experiment:
        study.page.say(
            f"This experiment needs the paper's S_0, S_BH and S_R, and sardine data to {LAST_YEAR}."
        )
        return
    base, rows = _misfit(study.start_experiment[False, True]["S_0"].values), []
    for (start_at_k, early_level), runs in study.start_experiment.items():
        short = dict(zip(_SHORT, runs.values(), strict=True))
        rows.append(
            {"start": "at K" if start_at_k else "low", "early level": early_level}
            | {f"Δ {form}": _misfit(run.values) - base for form, run in short.items()}
            | {f"σ_R {form}": run.values["sigma"] for form, run in short.items()}
        )
    frame = pd.DataFrame(rows)
    caption = (
        f"Sardine to {LAST_YEAR}, by how the model starts. Δ is −lnL plus the residuals' term, above the "
        "base case's. A low start is at the level of the first recruitment."
    )
    digits = {name: 1 if name[0] == "Δ" else 2 for name in frame}
    study.page.table(frame, "start", caption, [study.fisheries["sardine"].data_set], digits)

    ours, theirs = (
        study.start_experiment[True, False]["S_BH"].values,
        study.published["sardine"].values.loc["S_BH"],
    )
    kind = "real" if study.is_real("sardine") else "simulated"
    text = (
        f"In the paper, Beverton-Holt and Ricker lose {_pair(_published_losses(study))} units. On these "
        f"{kind} data, with no early level, they lose {_pair(_losses(study, False, False))} from a low "
        f"start and {_pair(_losses(study, True, False))} from a start at $K$. There Beverton-Holt has "
        f"$\\sigma_R$ = {ours['sigma']:.2f}, a serial correlation of "
        f"{number(ours['serial_correlation'], 2)} and $K$ = {three_figures(ours['K'])} thousand tonnes; the "
        f"paper has {theirs['sigma']:.2f}, {theirs['serial_correlation']:.2f} and "
        f"{three_figures(theirs['K'])}. "
    )
    if _start_explains(study):
        runs, usual = study.start_experiment[True, False], study.start_experiment[False, True]["S_0"].values
        if ours["likelihood"] - usual["likelihood"] > ours["prior_residuals"] - usual["prior_residuals"]:
            text += (
                "Unlike the paper's, our run gives up its fit to the surveys to keep its residuals small. "
            )
        stick = number(_misfit(runs["S_0"].values) - base, 1)
        text += (
            f"The hockey stick, treated alike, loses {stick}.\n\nSo a failure like the paper's needs both a "
            "start at $K$ and the lack of an early level; change either, and most of it goes. We think "
            "this the likely answer, but only the base-case document can show where the authors' model "
            "started."
        )
    else:
        text += "On these data the start does not single out the paper's failure."
    study.page.say(text)


def answer(study: Study) -> None:
    page = study.page
    window, levels = list(study.series_fits.items())[-1]
    plain = levels[NO_LEVEL]
    kind = "simulated sardine" if page.data.source(inputs.SERIES).kind == "simulated" else "sardine"
    capacities = np.array([[fit.capacity(phi) for fit in plain.values()] for phi in study.series_phis])
    if np.isfinite(capacities).all() and capacities.all():
        factors = sorted({round(factor, 1) for factor in capacities.max(axis=1) / capacities.min(axis=1)})
        spread = f"differs between them by a factor of {factors[0]}"
        spread += (
            f" to {factors[-1]}, depending on the biomass per recruit assumed" if len(factors) > 1 else ""
        )
    else:
        spread = _capacity_range(list(plain.values()), study.series_phis[0])
    text = (
        f"On the {kind} series of {window}, the hockey stick, Beverton-Holt and Ricker curves fit within "
        f"{_aicc_spread(plain):.1f} AICc units of each other, and $K$ {spread}."
    )
    if _start_explains(study):
        text += (
            f" On {'real' if study.is_real('sardine') else 'simulated'} surveys, bad fits like the paper's "
            "appear only when the model starts at $K$ and has no separate early level of "
            "recruitment."
        )
    page.finding(text)
    for form, capacity in zip(plain, capacities[0], strict=True):
        if math.isfinite(capacity):
            page.headline(
                f"Sardine K from the series, {curve_name(form)}", capacity, "thousand t", [inputs.SERIES]
            )
