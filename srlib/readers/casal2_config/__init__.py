"""Read a model written in Casal2's own input language."""

from srlib.readers.casal2_config.assembly import read_model
from srlib.readers.casal2_config.lines import entry_file

__all__ = ["entry_file", "read_model"]
