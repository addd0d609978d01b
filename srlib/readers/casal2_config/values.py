"""The values on one line of a Casal2 configuration: lists, ranges, repeats, numbers and switches."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass

from srlib.errors import InputError
from srlib.readers.casal2_config.lines import Place
from srlib.words import did_you_mean

MAX_VALUES = 10_000

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.I | re.A)
_RANGE = re.compile(r"(\d{1,9}):(\d{1,9})")
_REPEAT = re.compile(r"(.*[^*.=])\*([1-9]\d{0,8})")
_SWITCHES = {"true": True, "t": True, "yes": True, "y": True, "1": True}
_SWITCHES |= {"false": False, "f": False, "no": False, "n": False, "0": False}


@dataclass(frozen=True)
class Values:
    """What follows a subcommand's name, or a row or cell of a table."""

    place: Place
    name: str
    text: str

    def error(self, message: str) -> InputError:
        return self.place.error(f"'{self.name}' {message}")

    def unsupported(self, cure: str) -> InputError:
        """A refusal of something that Casal2 can do and srlib cannot."""
        shown = self.text if len(self.text) <= 60 else self.text[:57] + "..."
        return self.place.error(f"'{self.name} {shown}' is not supported: {cure}")

    def is_inline(self) -> bool:
        """Whether it declares a block in place, as in `[type=constant; c=1]`."""
        return "[" in self.text and "=" in self.text

    def words(self) -> list[str]:
        """The values, with `1990:1992` and `0.5*3` written out."""
        text = " ".join(self.text.replace("−", "-").split())
        text = re.sub(r" ?\* ?(?=\d)", "*", re.sub(r" ?: ?", ":", text))
        words: list[str] = []
        for word in text.split():
            if span := _RANGE.fullmatch(word):
                first, last = int(span[1]), int(span[2])
                self._check_length(len(words) + abs(last - first))
                step = 1 if first <= last else -1
                words.extend(map(str, range(first, last + step, step)))
            elif repeat := _REPEAT.fullmatch(re.sub(r"(?<=\d)\.\*", "*", word)):
                self._check_length(len(words) + int(repeat[2]))
                words.extend([repeat[1]] * int(repeat[2]))
            else:
                words.append(word)
        if not words:
            raise self.error("has no value. Give one, or remove the line.")
        return words

    def word(self) -> str:
        return self._sized(self.words(), 1)[0]

    def words_for(self, count: int) -> list[str]:
        """`count` values; a single one stands for them all."""
        words = self.words()
        return words * count if len(words) == 1 else self._sized(words, count)

    def exactly(self, count: int) -> "Values":
        self._sized(self.words(), count)
        return self

    def choice(self, supported: Collection[str]) -> str:
        word = self.word().lower()
        if word not in supported:
            hint = did_you_mean(word, supported, cutoff=0.9)
            raise self.unsupported(f"srlib reads only {', '.join(supported)}. {hint}".rstrip())
        return word

    def switch(self) -> bool:
        word = self.word()
        if word.lower() not in _SWITCHES:
            raise self.error(f"must be true or false, not '{word}'.")
        return _SWITCHES[word.lower()]

    def numbers(
        self, count: int | None = None, low: float = -math.inf, high: float = math.inf
    ) -> list[float]:
        words = self.words() if count is None else self.words_for(count)
        for word in words:
            if not _NUMBER.fullmatch(word) or not math.isfinite(float(word)):
                hint = " Use a decimal point, and spaces between values." if "," in word else ""
                raise self.error(f"has '{word}' where a number is needed.{hint}")
            if not low <= float(word) <= high:
                limit = f"at least {low:g}" if float(word) < low else f"at most {high:g}"
                raise self.error(f"has {word}, but must be {limit}.")
        return [float(word) for word in words]

    def positives(self, count: int | None = None) -> list[float]:
        numbers = self.numbers(count)
        if min(numbers) <= 0:
            raise self.error(f"has {min(numbers):g}, but must be above zero.")
        return numbers

    def number(self, low: float = -math.inf, high: float = math.inf) -> float:
        return self.numbers(1, low, high)[0]

    def integers(self, low: float = 0, high: float = math.inf) -> list[int]:
        # A comma cannot be a decimal mark here, so it separates: `1990,1992:1994`.
        numbers = Values(self.place, self.name, self.text.replace(",", " ")).numbers(None, low, high)
        for number in numbers:
            if not number.is_integer():
                raise self.error(f"has {number:g} where a whole number is needed.")
        return [int(number) for number in numbers]

    def integer(self, low: float = 0, high: float = math.inf) -> int:
        self.word()
        self.number(low, high)
        return self.integers(low, high)[0]

    def distinct_integers(self, low: float = 0, high: float = math.inf) -> list[int]:
        integers = self.integers(low, high)
        if len(set(integers)) < len(integers):
            twice = next(value for value in integers if integers.count(value) > 1)
            raise self.error(f"lists {twice} twice. Remove one.")
        return integers

    def _sized(self, words: list[str], count: int) -> list[str]:
        if len(words) != count:
            raise self.error(f"has {len(words)} values, but needs {count}.")
        return words

    def _check_length(self, length: int) -> None:
        if length > MAX_VALUES:
            raise self.error(f"stands for more than {MAX_VALUES} values. Check its ranges and repeats.")
