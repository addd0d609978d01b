"""Chapter 6: the analysis of `srlib report`, step by step."""
