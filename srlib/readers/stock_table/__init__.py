"""Tables of SSB and recruits, read in stages.

`layout` finds the headings and the grid under them, and `reshape` gives it one row a year. `roles` weighs the
columns by what `headings` makes of their words. `rows` and `broods` say which rows are estimates, `groups`
tells the series apart, and `reader` runs the stages.
"""
