"""`srlib assess`: fit an age-structured model, as it stands or under other priors on its year classes."""

import argparse
import json
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from srlib.errors import FitWarning, InputError
from srlib.output import check_replaceable, replace_folder

if TYPE_CHECKING:
    from srlib.assessment.inference import Sampler
    from srlib.assessment.model import Model
    from srlib.assessment.results import Results
    from srlib.report.sensitivity import Study

Show = Callable[[str], None]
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
def _progress() -> Iterator[Show]:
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
    with _progress() as show:
        found = work(model, arguments, _sampler(options) if arguments.mcmc else None, out, show)
    if out:
        with replace_folder(out, kind) as folder:
            found.write(folder)
    if arguments.json:
        from srlib.assessment.sensitivity.runs import plain

        print(json.dumps(plain(found.as_json()), indent=2), flush=True)
    else:
        print(found.as_text(), flush=True)
    for caution in found.cautions:
        warnings.warn(caution, FitWarning, stacklevel=1)
    if out:
        where = (
            f"The page is {out / 'sensitivity.html'}" if arguments.sensitivity else f"Results are in {out}"
        )
        print(where, file=sys.stderr)
    if arguments.strict and not found.converged:
        print("srlib: error: a run did not converge, and --strict was given.", file=sys.stderr)
        return NOT_CONVERGED
    return 0


def _vary(
    model: "Model", arguments: argparse.Namespace, sampler: "Sampler | None", out: Path | None, show: Show
) -> "Study":
    from srlib.assessment.sensitivity.runs import Runs
    from srlib.report.sensitivity import FILES, Study

    if out:
        check_replaceable(out, _SENSITIVITY, FILES)
    show("compiling the model")
    runs = Runs(out and out / "runs", scheduler=arguments.scheduler, progress=show)
    return Study.of(model, model.spec.title or _title(arguments.model), sampler, runs)


def _assess(
    model: "Model", arguments: argparse.Namespace, sampler: "Sampler | None", out: Path | None, show: Show
) -> "Results":
    from srlib.assessment.assessment import Assessment
    from srlib.assessment.results import Results

    if out:
        names = [f"{name}.csv" for name in _FILES + ["draws"] * arguments.mcmc]
        check_replaceable(out, _KIND, [*names, "summary.txt"])
    show("compiling the model")
    assessment = Assessment(model)
    assessment.check_start()
    show("finding the mode")
    mode = assessment.best_mode()
    return Results(assessment, mode, assessment.sample(sampler, mode.x, show) if sampler else None)
