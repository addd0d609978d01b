"""Stock-recruit curves as a user meets them: the forms, fits, comparisons, uncertainty and diagnostics."""
