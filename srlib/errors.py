"""The errors and warnings that srlib raises."""


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message names the cause and the cure."""


class Lacking(InputError):
    """The input is sound, but lacks what this analysis needs. In a book, only the page that asked stops."""


class PairsOnly(Lacking):
    """An assessment gives spawners and recruits, but no numbers and biology by age that can be used."""


class SrlibWarning(UserWarning):
    """Base class of srlib's warnings."""


class DataNotice(SrlibWarning):
    """Rows were left out of an analysis, or a file was read in a way the user should know of."""


class FitWarning(SrlibWarning):
    """A result was computed but should not be taken at face value."""


class BuildError(RuntimeError):
    """The inputs passed their checks, but a page or the book could not be made."""
