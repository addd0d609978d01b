"""Casal2's commands: which srlib reads, in which types, and which it passes over."""

# Output, tests, the settings of Casal2's own algorithms, and run modes that srlib does not have.
PASSED_OVER = {"report", "minimiser", "mcmc", "profile", "assert", "project", "simulate"}
# Any other block is read only if the model names it.
ALWAYS_READ = {
    "model",
    "categories",
    "observation",
    "estimate",
    "additional_prior",
    "parameter_transformation",
}

# Every command that is read, with the types that are supported.
TYPES: dict[str, tuple[str, ...]] = {
    "model": ("age",),
    "categories": (),
    "time_step": (),
    "initialisation_phase": ("derived",),
    "process": (
        *("ageing", "recruitment_beverton_holt", "mortality_instantaneous"),
        *("transition_category", "maturation"),
    ),
    "derived_quantity": ("biomass",),
    "selectivity": (
        *("constant", "knife_edge", "all_values", "all_values_bounded", "increasing"),
        *("logistic", "inverse_logistic", "logistic_producing"),
        *("double_normal", "double_normal_plateau", "double_normal_stock_synthesis", "double_exponential"),
        *("compound_all", "compound_left", "compound_middle", "compound_right"),
    ),
    "age_length": ("von_bertalanffy", "schnute", "data", "none"),
    "length_weight": ("basic", "none"),
    "observation": (
        *("biomass", "abundance", "proportions_at_age", "proportions_at_length"),
        *("process_removals_by_age", "process_removals_by_length"),
    ),
    "likelihood": ("lognormal", "multinomial"),
    "catchability": ("free", "nuisance"),
    "ageing_error": ("none", "normal"),
    "estimate": ("uniform", "uniform_log", "normal", "normal_by_stdev", "lognormal", "normal_log"),
    "parameter_transformation": ("average_difference",),
    "additional_prior": ("lognormal", "uniform_log", "vector_average"),
    "penalty": ("process",),
}
