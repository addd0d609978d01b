"""`srlib assess`: fit an age-structured model, as it stands or under other priors on its year classes."""

import argparse
import json
import math
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from srlib.errors import FitWarning, InputError

if TYPE_CHECKING:
    from collections.abc import Callable

    from srlib.assessment.inference import Sampler
    from srlib.assessment.model import Model
    from srlib.assessment.results import Results

_KIND, _SENSITIVITY = "assessment", "sensitivity"
NOT_CONVERGED = 1
_SECONDS_BETWEEN_LINES = 10
_FILES = ["estimates", "objective", "trajectory", "fisheries", "index_fits", "composition_fits", "pairs"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL", help="a folder with a model.toml, or Casal2 input (.csl2)")
    add("--mcmc", action="store_true", help="also sample the posterior, with NUTS in four chains")
    add(
        "--sensitivity",
        action="store_true",
        help="show how B0 and stock status move with the year classes' prior",
    )
    add("--strict", action="store_true", help="exit 1 if a run has not converged")
    add("--json", action="store_true", help="print JSON and nothing else on standard output")
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="default: NAME_assessment or NAME_sensitivity; with --json, no files",
    )
    add = parser.add_argument_group("with --mcmc").add_argument
    add("--draws", type=int, metavar="N", help="the fewest draws in each chain (250); more until converged")
    add("--max-gradients", type=int, metavar="N", help="stop an unconverged run after this many (1000000)")
    add("--seed", type=int, metavar="N", help="of the sampler (0)")
    add("--scheduler", metavar="ADDRESS", help="with --sensitivity, a Dask cluster to do the runs")


def _sampler_options(arguments: argparse.Namespace) -> dict[str, int]:
    options = {}
    for name, least, most in (("draws", 8, 50_000), ("max_gradients", 1, 10**9), ("seed", 0, 2**63)):
        value, flag = getattr(arguments, name), f"--{name.replace('_', '-')}"
        if value is None:
            continue
        if not arguments.mcmc:
            raise InputError(f"{flag} applies only to sampling. Add --mcmc, or remove it.")
        if not least <= value <= most:
            raise InputError(f"{flag} must be from {least} to {most}, not {value}.")
        options[name] = value
    if arguments.scheduler and not (arguments.mcmc and arguments.sensitivity):
        raise InputError("--scheduler applies only with --sensitivity and --mcmc. Add them, or remove it.")
    return options


def _sampler(options: dict[str, int]) -> "Sampler":
    from srlib.assessment.inference import Sampler

    return Sampler(**options, max_draws=max(options.get("draws", 0), Sampler.max_draws))


def _name(model: Path) -> str:
    model = model.resolve()
    named_by_folder = model.is_file() and model.stem.lower() in ("model", "config")
    return model.parent.name if named_by_folder else model.name.removesuffix(".csl2")


def _title(model: Path) -> str:
    """Casal2's files are often in a folder called config, inside one that names the stock."""
    names = [_name(model), *(folder.name for folder in model.resolve().parents)]
    return next(name for name in names if name.lower() != "config")


@contextmanager
def _progress() -> Iterator["Callable[[str], None]"]:
    """Show each stage on standard error: in one changing line on a terminal, and sparingly in a log."""
    terminal, stage, shown_at = sys.stderr.isatty(), "", 0.0

    def show(text: str) -> None:
        nonlocal stage, shown_at
        if terminal:
            print(f"\r{text:<79.79}", end="", file=sys.stderr, flush=True)
        elif text.split(":")[0] != stage or time.monotonic() - shown_at > _SECONDS_BETWEEN_LINES:
            print(text, file=sys.stderr, flush=True)
            stage, shown_at = text.split(":")[0], time.monotonic()

    try:
        yield show
    finally:
        if terminal:
            print(f"\r{'':<79}\r", end="", file=sys.stderr)


def run(arguments: argparse.Namespace) -> int:
    from srlib.readers.model_folder import load_model

    options = _sampler_options(arguments)
    model = load_model(arguments.model)
    kind, work = (_SENSITIVITY, _vary) if arguments.sensitivity else (_KIND, _assess)
    out = arguments.out or (None if arguments.json else Path(f"{_name(arguments.model)}_{kind}"))
    converged = work(model, arguments, options, out)
    if arguments.strict and not converged:
        print("srlib: error: a run did not converge, and --strict was given.", file=sys.stderr)
        return NOT_CONVERGED
    return 0


def _vary(model: "Model", arguments: argparse.Namespace, options: dict[str, int], out: Path | None) -> bool:
    from srlib.assessment.sensitivity.runs import Runs
    from srlib.output import check_replaceable, replace_folder
    from srlib.report import sensitivity

    if out:
        check_replaceable(out, _SENSITIVITY, sensitivity.FILES)
    with _progress() as show:
        show("compiling the model")
        runs = Runs(out and out / "runs", scheduler=arguments.scheduler, progress=show)
        sampler = _sampler(options) if arguments.mcmc else None
        study = sensitivity.Study.of(model, model.spec.title or _title(arguments.model), sampler, runs)
    if out:
        with replace_folder(out, _SENSITIVITY) as folder:
            study.write(folder)
    text = (
        json.dumps(_finite(study.as_json()), indent=2, allow_nan=False) if arguments.json else study.as_text()
    )
    print(text, flush=True)
    for caution in study.cautions:
        warnings.warn(caution, FitWarning, stacklevel=1)
    if out:
        print(f"The page is {out / sensitivity.PAGE}", file=sys.stderr)
    return study.converged


def _assess(model: "Model", arguments: argparse.Namespace, options: dict[str, int], out: Path | None) -> bool:
    from srlib.output import check_replaceable, replace_folder, write_csv

    if out:
        names = [f"{name}.csv" for name in _FILES + ["draws"] * arguments.mcmc]
        check_replaceable(out, _KIND, [*names, "summary.txt"])
    with _progress() as show:
        show("compiling the model")
        from srlib.assessment.assessment import Assessment
        from srlib.assessment.results import Results

        assessment = Assessment(model)
        assessment.check_start()
        show("finding the mode")
        mode, posterior = assessment.best_mode(), None
        if arguments.mcmc:
            posterior = assessment.sample(_sampler(options), mode.x, show)
        results = Results(assessment, mode, posterior)
        summary = _as_text(results)
    if out:
        with replace_folder(out, _KIND) as folder:
            for name, table in results.tables().items():
                write_csv(table, folder / f"{name}.csv")
            text = "\n\n".join([summary, *results.cautions]) + "\n"
            (folder / "summary.txt").write_text(text, encoding="utf-8")
    print(json.dumps(_as_json(results), indent=2, allow_nan=False) if arguments.json else summary, flush=True)
    for caution in results.cautions:
        warnings.warn(caution, FitWarning, stacklevel=1)
    if out:
        print(f"Results are in {out}", file=sys.stderr)
    return mode.converged and (posterior is None or posterior.convergence.converged)


def _finite(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _as_json(results: "Results") -> dict[str, Any]:
    fit, estimates = results.at_mode, results.estimates.set_index("parameter")
    content = {
        "objective": fit.objective,
        "components": fit.components,
        "parameters": estimates["mode"].drop("depletion").to_dict(),
        "ssb": fit.trajectory.set_index("year")["ssb"].to_dict(),
        "depletion": estimates["mode"]["depletion"],
        "converged": results.mode.converged,
        "notes": results.cautions,
    }
    if posterior := results.posterior:
        content["mcmc"] = {
            "converged": posterior.convergence.converged,
            "chains": posterior.x.shape[0],
            "draws": posterior.x.shape[1],
            "divergent": posterior.convergence.divergent,
            "posterior": estimates.drop(columns=["mode", "on_bound", "mcmc_converged"]).to_dict("index"),
        }
    return dict(_finite(content))


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _as_text(results: "Results") -> str:
    model, fit = results.assessment.model, results.at_mode
    first, last = model.spec.years
    count = results.assessment.space.free.sum()
    table = results.estimates.set_index("parameter").rename(index={"depletion": f"SSB {last} / B0"})
    table = table.loc[~table.index.str.startswith("ycs_")].drop(columns="mcmc_converged", errors="ignore")
    formats: dict[str, Any] = {"r_hat": "{:.3f}".format, "effective_draws": "{:.0f}".format}
    table = table.drop(columns="on_bound").rename_axis(None)
    terms = {name: term for name, term in fit.components.items() if term} | {"objective": fit.objective}
    width = max(map(len, terms))
    parts = [
        f"{model.spec.title or model.origin}: {first} to {last}, {count} estimated parameters",
        table.to_string(formatters=formats, float_format=_number),
        "\n".join(f"{name:<{width}}  {term:12.4f}" for name, term in terms.items()),
    ]
    if posterior := results.posterior:
        chains, draws = posterior.diverged.shape
        verdict = "converged" if posterior.convergence.converged else "did NOT converge"
        parts.append(
            f"MCMC {verdict}: {chains} chains of {draws} draws, {posterior.diverged.sum()} divergent."
        )
    return "\n\n".join(parts)
