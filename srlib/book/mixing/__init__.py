"""Chapter 1: weighting the share of south-coast spawners that feeds west-coast recruitment."""
