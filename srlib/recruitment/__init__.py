"""Stock-recruit methods in NumPy and SciPy: a module for each paper, and the curves in `curves`."""
