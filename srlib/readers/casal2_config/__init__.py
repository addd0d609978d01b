"""Read a model written in Casal2's own input language."""
