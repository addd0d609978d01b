"""Check a data folder before any notebook runs."""

import warnings
from importlib import import_module

from srlib.book.data_folder import DataFolder
from srlib.book.layout import CHAPTERS
from srlib.errors import DataNotice, InputError
from srlib.readers.toml import suggest


def _check_layout(data: DataFolder) -> None:
    """Catch a folder that would quietly build the bundled book instead of the user's."""
    if data.user is None:
        return
    known = [*DataFolder().sets(""), data.settings("own_stock").data_set]
    strangers = [name for name in data.sets("") if name not in known]
    used = [name for name in [*known, "settings.toml"] if (data.user / name).exists()]
    if not used:
        hint = f" It has '{strangers[0]}'. {suggest(strangers[0], known)}" if strangers else ""
        raise InputError(
            f"{data.user} has no settings.toml and none of the book's data sets.{hint} "
            "`srlib init` writes a folder to start from."
        )
    for name in strangers:
        warnings.warn(
            f"no chapter reads {data.user / name}. {suggest(name, known)}", DataNotice, stacklevel=2
        )
    for name in data.user_sources:
        source = data.source(name)
        if source.kind == "simulated" and data.has(name) and not data.is_bundled(name):
            warnings.warn(
                f"{name} differs from the bundled stand-in, but sources.toml still calls it simulated. "
                'If it now holds real data, set kind = "real" there.',
                DataNotice,
                stacklevel=2,
            )


def check_inputs(data: DataFolder) -> None:
    """Read every chapter's settings and then its inputs, raising `InputError` at the first fault."""
    settings = {name: data.settings(name) for name in CHAPTERS}
    _check_layout(data)
    for name in CHAPTERS:
        import_module(f"srlib.book.{name}.inputs").load(data, settings[name])
