"""How the paper's columns, curves and numbers are written on the page."""

from srlib.book.text import number
from srlib.recruitment.curves import get_curve

_LABELS = {
    "m_adult": "M adult",
    "m_juvenile": "M juvenile",
    "posterior": "−ln posterior",
    "likelihood": "−lnL",
    "november": "−lnL November",
    "egg": "−lnL egg",
    "recruit": "−lnL recruit",
    "proportions": "−lnL proportions",
    "prior_k_november": "prior k_N",
    "prior_k_recruit": "prior k_r",
    "prior_residuals": "prior residuals",
    "prior_k_proportions": "prior k_prop",
    "prior_sigma2_q": "prior σ²_q",
    "prior_a_early": "prior a early",
    "prior_a": "prior a",
    "catch_penalty": "catch penalty",
    "k_november": "k_N",
    "k_recruit": "k_r",
    "k_ratio": "k_r/k_N",
    "k_egg": "k_g",
    "lambda2_november": "λ²_N",
    "lambda2_recruit": "λ²_r",
    "lambda2_proportions": "λ²_p",
    "lambda2_0": "λ²_0",
    "sigma2_q": "σ²_q",
    "mean_biomass": "mean biomass",
    "a_early": "a early",
    "sigma": "σ_R",
    "last_residual": "last residual",
    "serial_correlation": "serial correlation",
}
_BY_AGE = {"n_": "N age ", "s_": "selectivity "}


def label(column: str) -> str:
    if column[:2] in _BY_AGE:
        return _BY_AGE[column[:2]] + column[2:]
    return _LABELS.get(column, column)


def three_figures(value: float) -> str:
    return number(float(f"{value:.3g}"))


def curve_title(form: str) -> str:
    return get_curve(form).title


def curve_name(form: str) -> str:
    """The title as it stands inside a sentence."""
    return curve_title(form).replace("Hockey", "hockey")
