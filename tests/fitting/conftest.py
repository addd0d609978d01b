import json

import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def simulate():
    """Simulated pairs about a Beverton-Holt curve with alpha 4 and beta 200."""

    def make(seed=0, n=30, sigma=0.4, rho=0.0):
        generator = np.random.default_rng(seed)
        ssb = generator.uniform(10, 300, n)
        errors = generator.normal(0, sigma, n)
        errors[0] /= np.sqrt(1 - rho**2)
        for year in range(1, n):
            errors[year] += rho * errors[year - 1]
        recruits = 4 * ssb / (1 + ssb / 50) * np.exp(errors)
        return pd.DataFrame({"year": np.arange(1980, 1980 + n), "ssb": ssb, "recruits": recruits})

    return make


@pytest.fixture
def pairs(simulate):
    return simulate()


@pytest.fixture(scope="session")
def published(outside):
    """The data and the printed values of another package's example."""

    def load(name):
        folder = outside / "fits" / name
        expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
        return pd.read_csv(folder / "data.csv"), expected["published"]

    return load
