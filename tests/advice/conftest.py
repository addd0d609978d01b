import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def at_age():
    """One year of an invented stock, with discards, and with mortality before spawning."""
    weight = np.array([0.2, 0.6, 1.2, 1.9, 2.5])
    return pd.DataFrame(
        {
            "age": range(1, 6),
            "f": [0.1, 0.3, 0.5, 0.5, 0.4],
            "m": [0.5, 0.3, 0.25, 0.25, 0.25],
            "maturity": [0, 0.4, 0.9, 1, 1],
            "stock_weight": weight,
            "catch_weight": 1.1 * weight,
            "landings_weight": 1.2 * weight,
            "catch_numbers": 100.0,
            "landings_numbers": [20.0, 70, 100, 100, 100],
            "f_before_spawning": 0.2,
            "m_before_spawning": 0.3,
        }
    )


@pytest.fixture(scope="session")
def history(at_age):
    """The same stock over 1991-2020, simulated from a Beverton-Holt curve under changing F."""
    rng = np.random.default_rng(1)
    numbers, years = np.array([1000.0, 550, 350, 200, 250]), []
    for year, effort in zip(range(1991, 2021), 1.2 - np.cos(np.linspace(0, 2 * np.pi, 30)), strict=True):
        rows = at_age.assign(year=year, numbers=numbers, f=at_age.f * effort * rng.lognormal(0, 0.1, 5))
        rows["stock_weight"] *= rng.lognormal(0, 0.05)
        ssb = (numbers * rows.stock_weight * rows.maturity * np.exp(-0.2 * rows.f - 0.3 * rows.m)).sum()
        alive = (numbers * np.exp(-rows.f - rows.m)).to_numpy()
        numbers = np.array([1200 * ssb / (200 + ssb) * rng.lognormal(0, 0.25), *alive[:3], alive[3:].sum()])
        years.append(rows)
    return pd.concat(years, ignore_index=True).round(5)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")
