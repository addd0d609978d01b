"""Stock-recruit methods in NumPy and SciPy. Nothing here reads a file or draws."""
