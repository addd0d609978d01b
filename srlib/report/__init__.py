"""`srlib report`: a notebook that analyses one file, and the page made by running it."""
