"""The `[own_stock]` table of settings.toml."""

from typing import Literal

from pydantic import Field

from srlib.readers.toml import Strict


class Settings(Strict):
    """Chapter 6's settings; data/settings.toml explains each."""

    data_set: str
    file: str
    ssb: str
    recruits: str
    stock: str
    lag: int | Literal["auto"]
    replicates: int = Field(ge=100, le=20_000)
    seed: int = Field(ge=0)
