"""`srlib fit`: fit stock-recruit curves to a file and print them."""

import argparse
import json
import math
import sys
import textwrap
from typing import TYPE_CHECKING, Any

from srlib.commands import fitting_options, reading
from srlib.errors import InputError

if TYPE_CHECKING:
    from srlib.recruitment.curves.comparison import Comparison
    from srlib.recruitment.curves.result import Fit
    from srlib.recruitment.forecast import Skill

_WIDTH = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    reading.add_arguments(parser)
    fitting_options.add_arguments(parser)
    fitting_options.add_models(parser)
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print JSON and nothing else on standard output")
    output.add_argument("--forecast", action="store_true", help="score forecasts one to five years ahead")
    output.add_argument("--convert", action="store_true", help="add the forms of FLR, frasyr, FSA and msy")


def run(arguments: argparse.Namespace) -> int:
    from srlib.recruitment.curves.comparison import compare
    from srlib.recruitment.curves.forms import FOUR_CURVES

    if arguments.preview:
        return reading.preview(arguments)
    curves = fitting_options.curves(arguments, FOUR_CURVES)
    series = reading.read(arguments)
    options = fitting_options.keywords(arguments, series.biomass_per_recruit)
    try:
        comparison = compare(series.pairs, curves, **options)
        skill = _skill(comparison) if arguments.forecast else None
    except InputError as error:
        raise InputError(f"{arguments.file}: {error}") from None
    if arguments.json:
        print(series.describe(), *(f"notice: {note}" for note in comparison.notes), sep="\n", file=sys.stderr)
        account: dict[str, Any] = {
            "cautions": [*series.all_notices(), *series.all_cautions()],
            "read": [f"{name}: {text}" for name, text in series.facts()],
        }
        if skill:
            scores = json.loads(skill.table.reset_index().to_json(orient="records"))
            account["forecast"] = {"scores": scores, "notes": skill.notes}
        print(json.dumps(_as_json(comparison) | account, indent=2, allow_nan=False))
    else:
        print(series.describe(), _as_text(comparison, arguments.convert), sep="\n\n")
        if skill:
            print("\nForecasts, by years ahead. A higher log score is better; coverage should be 0.9.")
            print(skill.table.to_string(float_format="{:.2f}".format))
            print(*(_wrapped(f"Note: {note}") for note in skill.notes), sep="\n")
    return 0


def _skill(comparison: "Comparison") -> "Skill":
    """The models as they were fitted, beside their plain curves and the models that ignore biomass."""
    from srlib.recruitment.forecast import WITHOUT_CURVE, forecast_skill

    models = [*comparison.fits.values(), *comparison.fits, "constant", *WITHOUT_CURVE]
    return forecast_skill(comparison.best.pairs, models)


def _as_json(comparison: "Comparison") -> dict[str, Any]:
    fits = []
    for name, fit in comparison.fits.items():
        # Whatever else the model estimates joins the curve's parameters; `sigma` stays one number.
        derived = ("hinge", "steepness", "r0", "ssb0", "sigma")
        further = {key: value for key, value in fit.estimates.items() if key not in derived}
        fits.append(
            {
                "curve": name,
                "parameters": fit.parameters | further,
                "sigma": fit.sigma,
                "nll": fit.nll,
                "aicc": fit.aicc if math.isfinite(fit.aicc) else None,
                "weight": comparison.weights[name],
                "notes": list(fit.notes),
            }
            | ({} if fit.model.exact else _further_json(fit))
        )
    return {"n": comparison.best.n, "fits": fits}


def _further_json(fit: "Fit") -> dict[str, Any]:
    def finite(values: dict[str, float]) -> dict[str, float | None]:
        return {name: value if math.isfinite(value) else None for name, value in values.items()}

    found: dict[str, Any] = {"estimates": finite(fit.estimates)}
    found["verdicts"] = {
        name: {key: getattr(one, key) for key in ("supported", "robust", "answer", "rates")}
        | finite({"gain": one.gain, "gain_ar1": one.gain_ar1})
        for name, one in fit.verdicts.items()
    }
    if fit.model.priors:
        found["without_priors"] = finite(fit.without_priors.estimates | {"nll": fit.without_priors.nll})
    if fit.model.changing:
        found["productivity"] = fit.productivity.reset_index().to_dict("records")
    return found


def _as_text(comparison: "Comparison", convert: bool) -> str:
    from srlib.recruitment.curves.conversions import forms

    blocks = []
    for fit in comparison.fits.values():
        lines = repr(fit).splitlines()
        for form in forms(fit.model.curve, fit.parameters) if convert else ():
            values = ", ".join(f"{name} = {value:.6g}" for name, value in form.parameters.items())
            lines.append(f"  {form.package} {form.model}: R = {form.formula} with {values}")
        blocks.append("\n".join(map(_wrapped, lines)))
    if len(comparison.fits) > 1:
        lines = [f"{'Curve':<15}{'k':>3}{'-lnL':>11}{'AICc':>11}{'weight':>9}"]
        for name in sorted(comparison.fits, key=lambda name: -round(comparison.weights[name], 7)):
            fit = comparison.fits[name]
            aicc = f"{fit.aicc:.2f}" if math.isfinite(fit.aicc) else "none"
            lines.append(f"{name:<15}{fit.k:>3}{fit.nll:>11.3f}{aicc:>11}{comparison.weights[name]:>9.3f}")
        blocks.append("\n".join(lines))
    if comparison.best.model.changing:
        table = comparison.best.productivity.reset_index().to_string(
            index=False, float_format="{:.3f}".format
        )
        blocks.append(f"Productivity by year, relative to the {comparison.best.title} curve above\n{table}")
    if comparison.notes:
        blocks.append("\n".join(_wrapped(f"Note: {note}") for note in comparison.notes))
    return "\n\n".join(blocks)


def _wrapped(line: str) -> str:
    indent = len(line) - len(line.lstrip()) + len("Note: ")
    return textwrap.fill(line, _WIDTH, subsequent_indent=" " * indent, break_on_hyphens=False)
