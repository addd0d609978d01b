"""One model run under a table of changes, with the stored runs and workers that long runs need."""
