"""`srlib build`: check the inputs, run every chapter and typeset the book."""

import argparse
import signal
import sys
import threading
import time
from pathlib import Path

from srlib.commands import assessment
from srlib.errors import BuildError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument("--data", type=Path, metavar="DIR", help="your data, laid over the bundled sets")
    parser.add_argument("--out", type=Path, default=Path("_build"), metavar="DIR", help="default: _build")
    parser.add_argument("--only", nargs="+", metavar="PAGE", help="build just these pages, in OUT/preview")
    parser.add_argument("--fresh", action="store_true", help="redo every stored MCMC run")
    parser.add_argument("--pdf", action="store_true", help="also print the book, with Chromium or Chrome")
    parser.add_argument("--docx", action="store_true", help='also write "Your stock" as a Word document')
    parser.add_argument("--scheduler", metavar="ADDRESS", help="send the long runs to this Dask cluster")
    assessment.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    """Build the book, showing progress."""
    from srlib.book import pdf, word
    from srlib.book.build import build

    started = time.monotonic()

    def tell(text: str) -> None:
        minutes, seconds = divmod(int(time.monotonic() - started), 60)
        print(f"[{minutes:2d}:{seconds:02d}] {text}", flush=True)

    if threading.current_thread() is threading.main_thread():
        # A polite kill then cleans up as Ctrl-C does.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        front_page = build(
            arguments.data,
            arguments.out,
            assessment=assessment.given(arguments),
            only=arguments.only or (),
            fresh=arguments.fresh,
            scheduler=arguments.scheduler,
            pdf=arguments.pdf,
            docx=arguments.docx,
            tell=tell,
        )
    except BuildError as error:
        print(f"srlib: error: {error}\nAny earlier book in {arguments.out} is unchanged.", file=sys.stderr)
        return 1
    tell(f"the {'preview' if arguments.only else 'book'} is at {front_page}")
    site = arguments.out.resolve() / ("preview/html" if arguments.only else "html")
    if arguments.pdf:
        tell(f"the PDF is at {site / pdf.FILE}")
    if arguments.docx:
        tell(f"the Word document is at {site / word.FILE}")
    return 0
