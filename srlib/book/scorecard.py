"""The scorecard: one row for each number a paper prints as a result, and each claim it makes."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

STATUSES = {
    "reproduced": "Computed from inputs, within a tolerance that the rounding explains.",
    "consistent": "Follows from other printed numbers by the paper's formulas; the inputs are not public.",
    "approximate": "Computed from real but different inputs, and within a limit stated beforehand.",
    "differs": "Computed from real but different inputs, and outside that limit.",
    "corrected": "The paper is wrong, the chapter shows why, and the right value is known.",
    "unavailable": "Needs data that are not public; the reason names them.",
    "failed": "None of these: a fault in the book, which fails its tests.",
}
COLUMNS = ["chapter", "item", "published", "computed", "tolerance", "status", "reason"]
# A value exactly half a printed digit away must not fail on its binary representation.
_FLOAT_SLACK = 1e-9

Value = float | str


@dataclass(frozen=True)
class Score:
    """One row of the scorecard."""

    item: str
    published: Value
    computed: Value
    tolerance: Value
    status: str
    reason: str


@dataclass
class Scorecard:
    """Collects a chapter's rows."""

    scores: list[Score] = field(default_factory=list)

    def _add(
        self, item: str, published: Value, computed: Value, tolerance: Value, status: str, reason: str
    ) -> None:
        if status not in STATUSES:
            raise ValueError(f"unknown scorecard status {status!r}")
        values = [value if isinstance(value, str) else float(value) for value in (published, computed)]
        limit = tolerance if isinstance(tolerance, str) else float(tolerance)
        self.scores.append(Score(item, values[0], values[1], limit, status, reason))

    def number(
        self,
        item: str,
        published: float,
        computed: float,
        tolerance: float,
        reason: str,
        status: str = "reproduced",
    ) -> None:
        """A printed number, which gets `status` within the tolerance and fails outside it."""
        agrees = math.isfinite(computed) and abs(computed - published) <= tolerance * (1 + _FLOAT_SLACK)
        self._add(item, published, computed, tolerance, status if agrees else "failed", reason)

    def claim(
        self,
        item: str,
        published: Value,
        computed: Value,
        holds: bool,
        reason: str,
        status: str = "reproduced",
        otherwise: str = "failed",
    ) -> None:
        """A statement, which gets `status` if it holds and `otherwise` if not."""
        self._add(item, published, computed, "", status if holds else otherwise, reason)

    def corrected(self, item: str, published: Value, computed: Value, reason: str, *, shown: bool) -> None:
        """An error in the paper. It fails unless this build has `shown` the error again."""
        self.claim(item, published, computed, shown, reason, status="corrected")

    def approximate(
        self, item: str, published: float, computed: float, reason: str, *, within: float
    ) -> None:
        """A number from real inputs that are not the paper's. It `differs` unless `within` this share of it.

        The limit is a ratio either way: 1 allows from half to twice the published value.
        """
        low, high = sorted((published / (1 + within), published * (1 + within)))
        limit = f"a factor of {1 + within:g}"
        self._add(
            item, published, computed, limit, "approximate" if low <= computed <= high else "differs", reason
        )

    def unavailable(self, item: str, published: Value, reason: str, computed: Value = "") -> None:
        """A value whose inputs are not public; `reason` names them."""
        self._add(item, published, computed, "", "unavailable", reason)

    def rows(self) -> list[dict[str, Any]]:
        """The rows as plain dictionaries."""
        return [asdict(score) for score in self.scores]
