"""The data folder that `srlib fetch` writes: its data sets, their credits, and what they lack."""

import shutil
from pathlib import Path

import tomli_w

from srlib.book.data_folder import DataFolder
from srlib.book.data_set import Source
from srlib.fetch import catalogue
from srlib.fetch.catalogue import Remote
from srlib.fetch.download import Downloader
from srlib.fetch.south_africa import SPECIES, write_south_africa
from srlib.output import replace_folder

RAM_FILE = "RAMCore.rdata"

_GAPS = """\
The RAM Legacy file has no survey CVs and no west/east split. Both are in Tables 3 and 4 of
Coetzee et al. (2024), FISHERIES/2024/MAR/SWG-PEL/12, which srlib cannot download.
- CVs: until you add them, chapter 2 assumes the assumed_cv in settings.toml. Put the CV of each
  total, as a fraction, in a column cv of pelagic_anchovy/november_survey.csv and
  pelagic_sardine/november_survey.csv (year, biomass in thousand tonnes, cv).
- West coast: put the sardine biomass west of Cape Agulhas in calibration/sardine_west/survey.csv
  (year, survey_t in tonnes). Chapter 5 then calibrates the west component too.
The totals in those tables differ from these in 1984, 1985 and 2010.
"""

_README = f"""\
Public data, downloaded and converted by srlib fetch. sources.toml credits each data set and gives
its licence as far as it is known. Build the book on them with: srlib build --data THIS_FOLDER

pelagic_anchovy/, pelagic_sardine/   November survey and catches, for chapter 2
models/ling/, models/whiting/        NIWA's Casal2 files, unchanged, for chapter 3 and srlib assess
calibration/                         survey and spawning biomass, for chapter 5
{RAM_FILE}                        the RAM Legacy extract, unchanged, for the last chapter and srlib fit
anchovy_pairs.csv, sardine_pairs.csv year of spawning, SSB (tonnes) and recruits (fish), for srlib fit

The last three files have the origin and licence given for calibration/. RAM Legacy appears to date
sardine recruits a year after spawning, so sardine_pairs.csv moves them back by one year. That is an
inference: the file does not say so.

{_GAPS}"""


def write_folder(target: Path, downloader: Downloader) -> None:
    """Download everything and convert it. If anything fails, `target` stays as it was."""
    with replace_folder(target, "fetched data") as folder:
        ram_file = downloader.files(catalogue.RAM)[RAM_FILE]
        sources = {}
        for name, (remote, source) in _models().items():
            (folder / name).mkdir(parents=True)
            for file, cached in downloader.files(remote).items():
                shutil.copyfile(cached, folder / name / file)
            sources[name] = source
        shutil.copyfile(ram_file, folder / RAM_FILE)
        sources |= write_south_africa(ram_file, folder)

        credits = {name: source.model_dump(exclude_defaults=True) for name, source in sorted(sources.items())}
        texts = {
            "sources.toml": tomli_w.dumps({"format_version": 1, **credits}),
            "settings.toml": _settings(),
            "README.txt": _README,
        }
        for file, text in texts.items():
            (folder / file).write_text(text, encoding="utf-8", newline="\n")


def summary(target: Path) -> str:
    """What to tell the user once the folder is written."""
    shown = f'"{target}"' if " " in str(target) else target
    return (
        f"Wrote real anchovy, sardine, ling and whiting data to {target}; sources.toml credits them.\n\n"
        f"{_GAPS}\nNext: srlib build --data {shown}"
    )


def _models() -> dict[str, tuple[Remote, Source]]:
    stocks = {
        "ling": (catalogue.LING, "Ling, LIN 3&4", "simplified from the assessment by McGregor (2015)"),
        "whiting": (
            catalogue.WHITING,
            "Southern blue whiting",
            "taken to be SBW 6I (its files name no area)",
        ),
    }
    return {
        f"models/{name}": (
            remote,
            Source(
                title=title,
                kind="real",
                origin=f"NIWA's Casal2 test model, {history}, from {remote.citation}. It is not known to be "
                "the configuration that Marsh et al. (2021) ran.",
                units="Tonnes, centimetres and years.",
                licence="MIT, the licence of r4Casal2.",
            ),
        )
        for name, (remote, title, history) in stocks.items()
    }


def _settings() -> str:
    bundled = DataFolder().all_settings["robustness"]
    text = (
        "# A key left out keeps its bundled value; `srlib init` writes them all.\n"
        "format_version = 1\n\n"
        "# An assumption, not data: the CV of every November survey that has none in november_survey.csv.\n"
    )
    return text + tomli_w.dumps(
        {"robustness": {s.name: {"assumed_cv": bundled[s.name]["assumed_cv"]} for s in SPECIES}}
    )
