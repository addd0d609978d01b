"""Chapter 5's rows of the scorecard."""

import pandas as pd

from srlib.book.calibration import paper
from srlib.book.calibration.analysis import Study
from srlib.book.calibration.inputs import COMPONENTS, TABLES, TOTALS, Inputs
from srlib.book.calibration.paper import LEVEL_ROUNDING, M_ROUNDING, Entry
from srlib.book.calibration.series import label
from srlib.book.data_folder import DataFolder
from srlib.book.scorecard import Scorecard
from srlib.book.text import year_spans

# How much larger one factor must be for us to accept the paper's "substantially" or "very different".
LARGE_RATIO = 1.25


class Scores:
    """Sorts each comparison onto one of two cards: the paper's data, or data that have changed."""

    def __init__(self, data: DataFolder, inputs: Inputs, entries: list[Entry]) -> None:
        self.data, self.inputs, self.entries = data, inputs, entries
        self.same, self.changed = Scorecard(5), Scorecard(5, changed=True)

    def cards(self, annual: list[Study], slopes: pd.DataFrame) -> list[Scorecard]:
        for entry in self.entries:
            self._entry(entry)
        self._medians()
        self._last_ten_years()
        for statement in self.inputs.statements.itertuples():
            if pd.isna(statement.survey_kt):
                self._slope(statement, slopes)
            else:
                self._summary_level(statement)
        for stock in TABLES:
            self._residuals(stock, annual)
        return [self.same, self.changed]

    def _is_changed(self, entry: Entry) -> bool:
        """A user's series counts as the paper's only if it gives the paper's numbers in all three windows."""
        if entry.ours is None or all(other.agrees for other in self.entries if other.key == entry.key):
            return False
        shipped = [name for name in entry.ours.sources if name in (TOTALS, COMPONENTS)]
        if not all(map(self.data.is_bundled, shipped)):
            return True
        return entry.ours.basis == "series" and (entry.whole_window or not shipped)

    def _card(self, *entries: Entry) -> Scorecard:
        return self.changed if any(map(self._is_changed, entries)) else self.same

    def _entry(self, entry: Entry) -> None:
        card, ours = self._card(entry), entry.ours
        items = {
            survey: f"{entry.name}, spawning biomass (kt) at a survey of {survey} kt"
            for survey in entry.levels
        }
        if ours is None:
            series = label(*entry.key[1:])
            needs = f"Needs annual spawning biomass ({series}) and surveys, in calibration/{entry.key[0]}."
            card.unavailable(f"{entry.name}, m", entry.m, needs)
        elif entry.whole_window:
            reason = "From the annual series." if ours.basis == "series" else "From the cited window totals."
            card.number(f"{entry.name}, m", entry.m, ours.m, M_ROUNDING, reason)
        else:
            reason = f"From {year_spans(ours.years)}, not the paper's whole window."
            card.approximate(f"{entry.name}, m", entry.m, ours.m, reason)
        for survey, level in entry.levels.items():
            computed = (ours.m if ours else entry.m) * survey
            if level != entry.mended[survey]:
                shown = not paper.fits_factor(entry.levels, entry.m) and paper.fits_factor(
                    entry.mended, entry.m
                )
                shown &= not entry.whole_window or abs(computed - entry.mended[survey]) <= LEVEL_ROUNDING
                why = f"The first two windows' levels are swapped; this should be {entry.mended[survey]}."
                card.corrected(items[survey], level, computed, why, shown=shown)
            elif ours is None:
                why = "The printed m times the threshold, allowing for the rounding of both."
                card.number(
                    items[survey], level, computed, M_ROUNDING * survey + LEVEL_ROUNDING, why, "consistent"
                )
            elif entry.whole_window:
                card.number(items[survey], level, computed, LEVEL_ROUNDING, reason)
            else:
                card.approximate(items[survey], level, computed, reason)

    def _medians(self) -> None:
        sardine = [entry for entry in self.entries if entry.key[0] != "anchovy"]
        high = [entry for entry in sardine if entry.key[1:] == ("no_curve", "median")]
        ratio = min(
            entry.m / other.m
            for entry in high
            for other in sardine
            if other is not entry and (other.key[0], other.window) == (entry.key[0], entry.window)
        )
        self.same.claim(
            "Sardine posterior medians with no curve, against the other three estimates",
            "substantially higher",
            f"at least {ratio:.2f} times as high",
            ratio > LARGE_RATIO,
            f"From the printed factors; we ask for a ratio above {LARGE_RATIO}.",
            status="consistent",
        )

    def _last_ten_years(self) -> None:
        *longer, recent = (
            entry for entry in self.entries if entry.key == ("sardine_total", "hockey_stick", "mode")
        )
        item, published = "Sardine factors from the last ten years", "very different"
        factors = [entry.ours.m for entry in longer if entry.ours]
        if recent.ours is None or not any(factors):
            self.same.unavailable(item, published, "Needs totals or annual series for total sardine.")
            return
        ratio = recent.ours.m / max(factors)
        reason = f"Total sardine, hockey stick, mode; we ask for a ratio above {LARGE_RATIO}."
        self._card(*longer, recent).claim(
            item, published, f"{ratio:.2f} times as high", ratio > LARGE_RATIO, reason
        )

    def _summary_level(self, statement: tuple) -> None:
        _, quantity, stock, survey, lowest, highest, unit = statement
        # The paper's summary rests on the two longer windows, without the medians that have no curve.
        behind = [
            entry
            for entry in self.entries
            if entry.key[0] == stock and entry.key[1:] != ("no_curve", "median")
        ]
        latest_start = max(entry.window.start for entry in behind)
        levels = [entry.mended[int(survey)] for entry in behind if entry.window.start < latest_start]
        self.same.claim(
            f"{label(stock)}: spawning biomass (kt) at which {quantity}",
            f"around {lowest:g}" + (f" to {highest:g}" if highest > lowest else ""),
            f"{min(levels)} to {max(levels)}",
            lowest - unit / 2 <= min(levels) and max(levels) <= highest + unit / 2,
            f"The printed levels of the two longer windows, to the nearest {unit:g} kt.",
            status="consistent",
        )

    def _slope(self, statement: tuple, slopes: pd.DataFrame) -> None:
        _, quantity, stock, _, lowest, highest, unit = statement
        item, published = f"{label(stock)}: {quantity.lower()}", f"{lowest:.1f} to {highest:.1f}"
        ours = slopes[(slopes["stock"] == stock) & ~slopes["simulated"].astype(bool)]
        if ours.empty:
            self.same.unavailable(
                item, published, f"Needs the model's total biomass, in calibration/{stock}."
            )
            return
        holds = bool(ours["slope"].between(lowest - unit / 2, highest + unit / 2).all())
        theirs = ours["source"].notna().any() or not self.data.is_bundled(TOTALS)
        card = self.changed if theirs and not holds else self.same
        computed = ", ".join(f"{slope:.2f}" for slope in ours["slope"])
        reason = "Inside the printed range, but not from every run that the range covers."
        card.claim(item, published, computed, holds, reason, status="approximate")

    def _residuals(self, stock: str, annual: list[Study]) -> None:
        item, published = f"{label(stock)}: residuals grow with the survey", "variance power 1, not 0"
        study = next((s for s in annual if s.series.stock == stock and not s.series.simulated), None)
        if study is None:
            self.same.unavailable(item, published, f"Needs annual series, in calibration/{stock}.")
            return
        behind = [entry for entry in self.entries if entry.key == study.series.key]
        is_papers = (
            bool(behind) and not any(map(self._is_changed, behind)) and behind[0].window == study.windows[0]
        )
        allowed = study.allowed_errors
        (self.same if is_papers else self.changed).claim(
            item,
            published,
            "{:.2f} ({:.2f} to {:.2f})".format(*study.power),
            "poisson" in allowed and "constant" not in allowed and behind[0].agrees if behind else False,
            "The paper assumes this and does not test it. Ours is the likeliest power, with its profile "
            "limits.",
            otherwise="approximate",
        )
