"""A small age-structured assessment of a short-lived pelagic stock, after Cunningham and Butterworth (2004).

Numbers are in billions, weights in grams and biomass in thousands of tonnes.
"""
