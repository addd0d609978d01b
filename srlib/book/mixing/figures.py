"""Chapter 1's figures."""

import numpy as np
from matplotlib.axes import Axes

from srlib.book import style
from srlib.book.mixing.analysis import CURVES, ENDS, SOURCES, Study, flat_fit, hinge_profile
from srlib.book.text import year_spans
from srlib.recruitment.mixing import moments, prior_weights

CASE_COLOURS = {"all": style.BLACK, "reduced": style.BLUE}
CASE_LINES = {"all": "-", "reduced": "--"}
RECRUITS = "West recruits (billions)"
BIOMASS = "Spawning biomass (thousand t)"
P_LABEL = "p, the share of south spawners"


def _points(axis: Axes, study: Study, ssb: np.ndarray, size: float = 5) -> None:
    model = study.cases["all"].model
    doubtful = np.isin(model.years, study.doubtful)
    high = model.high_variance & ~doubtful
    kinds = (
        (~doubtful & ~high, "Other years", {"marker": "o", "color": style.GREY, "mfc": "none"}),
        (doubtful, year_spans(model.years[doubtful]), {"marker": "x", "color": style.BLUE, "mew": 1.5}),
        (high, year_spans(model.years[high]), {"marker": "^", "color": style.BLACK}),
    )
    for chosen, label, look in kinds:
        if chosen.any():
            axis.plot(ssb[chosen], model.recruits[chosen], ls="", ms=size, label=label, **look)


def _legend_above(axis: Axes) -> None:
    handles, labels = axis.get_legend_handles_labels()
    axis.figure.legend(handles, labels, loc="outside upper center", ncols=len(labels))


def data(study: Study) -> None:
    """The paper's Figure A.1."""
    figure, axes = style.subplots(1, 2, sharey=True, height=3.3)
    for axis, p, title in zip(axes, ENDS, ("West spawners only (p = 0)", "Both coasts (p = 1)"), strict=True):
        _points(axis, study, study.cases["all"].model.ssb(p))
        axis.set(title=title, xlabel=BIOMASS, xlim=(0, None))
    axes[0].set(ylabel=RECRUITS, ylim=(0, None))
    _legend_above(axes[0])
    study.page.figure(
        figure,
        "data",
        "West-coast recruitment against spawning biomass. Crosses mark any doubtful years, and triangles any "
        "given a variance of their own (the paper's Figure A.1).",
        alt="Two scatter plots of west recruits, against west and against total spawning biomass.",
        sources=SOURCES,
    )


def fits(study: Study) -> None:
    """The paper's Figure A.2."""
    values = study.settings.figure_p
    figure, axes = style.subplots(
        len(CURVES), len(values), sharex="col", sharey=True, squeeze=False, height=7.6
    )
    for row, (curve, name) in zip(axes, CURVES.items(), strict=True):
        for axis, p in zip(row, values, strict=True):
            ssb = study.cases["all"].model.ssb(p)
            _points(axis, study, ssb, size=4)
            grid = ssb.max() * np.linspace(0.001, 1.02, 400) ** 2
            for key, case in study.cases.items():
                line = case.model.fit(curve, p).predict(grid)[0]
                axis.plot(grid, line, color=CASE_COLOURS[key], ls=CASE_LINES[key], label=case.label)
            axis.set(title=f"{name}, p = {p:g}", xlim=(0, None))
    axes[0, 0].set_ylim(bottom=0)
    figure.supxlabel(BIOMASS)
    figure.supylabel(RECRUITS)
    _legend_above(axes[0, 0])
    study.page.figure(
        figure,
        "fits",
        "The four curves fitted to the data. Each line is median recruitment (the paper's Figure A.2).",
        alt="A grid of scatter plots with fitted curves: a row for each curve and a column for each p.",
        sources=SOURCES,
    )


def profiles(study: Study) -> None:
    """The paper's Figure A.3."""
    figure, axes = style.subplots(2, len(study.cases), sharex=True, sharey="row", squeeze=False, height=5.6)
    for (top, bottom), case in zip(axes.T, study.cases.values(), strict=True):
        nll, lowest = case.profile.nll, case.estimates["nll"]
        for (curve, name), line in zip(CURVES.items(), style.LINES[::-1], strict=True):
            top.plot(nll.index, nll[curve] - lowest[curve], ls=line, label=name)
            bottom.plot(nll.index, nll[curve] - lowest.min(), ls=line)
        top.set_title(case.label)
    ceiling = max(axes[0, 0].get_ylim()[1], 1.3 * study.cutoff)
    for top in axes[0]:
        top.axhspan(study.cutoff, ceiling, color=style.PALE, zorder=0)
        top.set(ylim=(-0.05, ceiling), xlim=(0, 1))
    axes[0, 0].set_ylabel("−ln L above the curve's own best")
    axes[1, 0].set_ylabel("−ln L above the best of all curves")
    figure.supxlabel(P_LABEL)
    _legend_above(axes[0, 0])
    study.page.figure(
        figure,
        "profiles",
        f"Likelihood profiles over p; lower is better. Where a line is in the grey band, p is outside that "
        f"curve's {study.level} interval (the paper's Figure A.3).",
        alt="Line plots of the negative log-likelihood against p for the four curves.",
        sources=SOURCES,
    )


def weights(study: Study) -> None:
    """The paper's Figure A.4."""
    rows = 2 * len(study.priors)
    figure, axes = style.subplots(
        rows, len(study.cases), sharex=True, sharey=True, squeeze=False, height=0.6 + 1.55 * rows
    )
    for column, (key, case) in zip(axes.T, study.cases.items(), strict=True):
        for pair, (name, prior) in zip(column.reshape(-1, 2), study.priors.items(), strict=True):
            after = case.generalised.weights(prior)
            before = after * 0 + prior_weights(prior, after.index)
            stages = ((before, f"{name} prior", 0.45), (after, f"{name} prior × data", 1))
            for axis, (bars, title, opacity) in zip(pair, stages, strict=True):
                colour = style.GREY if key == "all" else style.BLUE
                axis.bar(bars.index, bars, width=0.85 / (len(bars) - 1), color=colour, alpha=opacity)
                axis.set_title(style.plain(f"{case.label}: {title}"))
                mean, sd = moments(bars)
                axis.text(
                    0.02, 0.97, f"mean {mean:.3f}, sd {sd:.3f}", transform=axis.transAxes, va="top", size=9
                )
    axes[0, 0].set_ylim(top=1.2 * axes[0, 0].get_ylim()[1])
    figure.supxlabel(P_LABEL)
    figure.supylabel("Weight")
    study.page.figure(
        figure,
        "weights",
        "Each prior (pale), and below it the weights once the generalised curve's likelihood is applied "
        "(the paper's Figure A.4).",
        alt="Bar charts of the weight on each value of p, before and after the data, for each prior.",
        sources=SOURCES,
    )


def hinge(study: Study) -> None:
    """The hockey stick's likelihood over its hinge, which shows any flat stretch and local optimum."""
    case = list(study.cases.values())[-1]
    values = study.published.index.unique("p")
    figure, axes = style.subplots(1, len(values), sharey=True, height=3.3)
    for axis, p in zip(axes, values, strict=True):
        profile, best = hinge_profile(case.model, p), case.model.fit("hockey_stick", p)
        axis.axvspan(profile.index[0], case.model.ssb(p).min(), color=style.PALE, label="Below all data")
        axis.plot(profile.index, profile, color=style.BLUE)
        found = best.parameters["beta"] / best.parameters["alpha"]
        axis.plot(found, best.nll, "o", color=style.BLUE, ms=7, label="Global optimum")
        if not study.changed:
            paper = study.published.loc[("reduced", "hockey_stick", p)]
            axis.plot(
                paper.beta / paper.alpha, paper.nll, "x", color=style.ORANGE, ms=9, mew=2, label="Published"
            )
        axis.set(xscale="log", title=f"p = {p:g}")
    lowest = case.estimates.loc["hockey_stick", "nll"]
    axes[0].set(ylabel="−ln L", ylim=(lowest - 0.3, flat_fit(case.model)["nll"] + 1.5))
    figure.supxlabel("Hinge, β/α (thousand t)")
    _legend_above(axes[0])
    study.page.figure(
        figure,
        "hinge",
        f"The hockey stick's likelihood with its hinge held at each biomass in turn ({case.label.lower()}).",
        alt="The negative log-likelihood against the hinge, level wherever the hinge is below all the data.",
        sources=SOURCES,
    )


def leave_one_out(study: Study) -> None:
    """Which years carry the preference for one end of p."""
    gain, whole = study.leave_one_out["gain"], study.cases["all"].gain("generalised")
    figure, axis = style.subplots(height=2.9)
    axis.vlines(gain.index, whole, gain, color=style.BLUE)
    axis.plot(gain.index, gain, "o")
    axis.axhline(whole, color=style.GREY, lw=1, label="All years")
    axis.axhline(
        np.copysign(study.cutoff, whole), color=style.ORANGE, ls="--", lw=1, label=f"{study.level} limit"
    )
    axis.set(xlabel="Year left out", ylabel="Advantage of p = 1 (ln L)")
    _legend_above(axis)
    study.page.figure(
        figure,
        "leave_one_out",
        "How much better p = 1 fits than p = 0 under the generalised curve, with each year left out in turn.",
        alt="A stem plot by year of the advantage of p = 1 when that year is left out.",
        sources=SOURCES,
    )


def power(study: Study) -> None:
    """How far apart the two hypotheses' sampling distributions lie."""
    figure, axis = style.subplots(height=3.1)
    bins = np.histogram_bin_edges(np.concatenate(list(study.simulated_gains.values())), 45)
    for (p, gains), line in zip(study.simulated_gains.items(), style.LINES, strict=False):
        axis.hist(gains, bins, histtype="step", lw=1.6, ls=line, label=f"True p = {p:g}")
    axis.axvspan(-study.cutoff, study.cutoff, color=style.PALE, zorder=0, label="Neither rejected")
    axis.axvline(study.cases["all"].gain("generalised"), color=style.BLACK, label="Observed")
    axis.set(xlabel="Advantage of p = 1 over p = 0 (ln L)", ylabel="Simulated data sets")
    axis.legend()
    study.page.figure(
        figure,
        "power",
        "The evidence that series of this length and noise give, when the truth is known.",
        alt="Two histograms of the advantage of p = 1, one for a true p of 0 and one for a true p of 1.",
        sources=SOURCES,
        simulated=True,
    )
