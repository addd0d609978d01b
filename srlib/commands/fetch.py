"""`srlib fetch DIR`: download the public data sets and write them as a data folder."""

import argparse
import sys
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the data folder to write")
    parser.add_argument(
        "--mirror",
        metavar="URL",
        help="a server to use in place of raw.githubusercontent.com, laid out like it",
    )
    parser.add_argument(
        "--cache",
        type=Path,
        metavar="DIR",
        help="where downloads are kept (default: SRLIB_CACHE if set, or else your user cache folder)",
    )


def run(arguments: argparse.Namespace) -> int:
    from srlib.fetch import catalogue
    from srlib.fetch.download import Downloader, default_cache
    from srlib.fetch.folder import summary, write_folder

    downloader = Downloader(
        catalogue.HOST if arguments.mirror is None else arguments.mirror,
        arguments.cache or default_cache(),
        report=lambda text: print(text, file=sys.stderr),
    )
    write_folder(arguments.folder, downloader)
    print(summary(arguments.folder))
    return 0
