"""The insides of the curve fitter: stacked series, likelihoods and the global search. All private."""
