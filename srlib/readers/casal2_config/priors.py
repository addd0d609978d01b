"""The priors of @estimate and @additional_prior, in srlib's terms."""

import math
from typing import Any

from srlib.readers.casal2_config.blocks import Block


def read_priors(block: Block, count: int) -> list[dict[str, Any]]:
    """The keys of a `Prior`, but for its bounds, for each of a block's `count` values."""
    kind = block.kind()
    if kind in ("uniform", "uniform_log"):
        return [{"prior": kind}] * count
    spreads = block.get("cv" if kind in ("normal", "lognormal") else "sigma").positives(count)
    mu = block.get("mu")
    if kind == "normal_by_stdev":
        return [
            {"prior": "normal", "mean": m, "sd": s} for m, s in zip(mu.numbers(count), spreads, strict=True)
        ]
    if kind == "normal_log":
        block.get("sigma").numbers(high=20)
        return [
            {"prior": "lognormal", "mean": math.exp(m + s**2 / 2), "cv": math.sqrt(math.expm1(s**2))}
            for m, s in zip(mu.numbers(count, -400, 400), spreads, strict=True)
        ]
    pairs = zip(mu.positives(count), spreads, strict=True)
    if kind == "normal":
        return [{"prior": "normal", "mean": mean, "sd": cv * mean} for mean, cv in pairs]
    return [{"prior": "lognormal", "mean": mean, "cv": cv} for mean, cv in pairs]
