"""What a heading says: which quantity, which statistic of it, at what age and in what unit."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from srlib.readers.header import BRACKETS, simplify

YEARS = ("year", "spawning year", "recruit year")
QUANTITIES = ("ssb", "recruits")
GUESSED, VAGUE, SPECIFIC, OWN_NAME = range(4)

# For each role, its specific names and its vague ones. Words in _FILLER may be added to any of them.
_NAMES = {
    "spawning year": (
        "spawning year, spawn year, brood year, brood yr, brood, byr, by, year class, yr class, yc, cohort, "
        "birth year, year spawning, parent year, br yr, brd yr, ssb year",
        "",
    ),
    "recruit year": (
        "return year, return yr, year return, run year, recruit year, recruitment year, year recruitment, "
        "rec year",
        "",
    ),
    "year": (
        "year, yr, years, yrs, fishing year, calendar year, model year, ano, annee, jahr, ar, aar",
        "y, season, date, time",
    ),
    "ssb": (
        "ssb, sb, sbio, spb, spbio, spawners, spawner, spawn, spawn bio, spawn biom, spawning biomass, "
        "spawner biomass, spawn biomass, sp biom, spawning stock, spawning stock biomass, spawning output, "
        "spawning stock size, escapement, escapements, spawning escapement, spawner escapement, esc, "
        "mature biomass, mature male biomass, mmb",
        "s, stock size, spawning, parents, parent stock, eggs, egg production",
    ),
    "recruits": (
        "recruits, recruit, recruitment, recruitments, rec, recs, recr, rcts, pred recr, brood return, "
        "brood returns",
        "r, return, returns, progeny, smolts",
    ),
    "stock": ("stock, stock id, stock name, stock code, fish stock, stock key label", ""),
    "component": ("assessment component", ""),
    "draw": ("draw, iter, iteration, sample, sim, replicate", ""),
    "chain": ("chain", ""),
    "age": ("recruitment age, rec age, age recruitment, recruit age", "age"),
}
_ROLES = {
    simplify(name): (role, strength)
    for role, lists in _NAMES.items()
    for strength, names in zip((SPECIFIC, VAGUE), lists, strict=True)
    for name in filter(None, names.split(", "))
}
_FILLER = re.compile(
    r"of|the|in|at|by|from|n|no|num|numbers?|abundance|count|fish|adults?|females?|effective|estimated"
    r"|obs|observed|ages?|class(es)?|groups?|[a-d]"
)
_KINDS = {
    "derived": r"ln|log|log10|sd|se|cv|std|stdev|stddev|stderr|error|var|variance|sigma|devs?|deviations?"
    r"|resid|residuals?|anomaly|expected|exp|fitted|goal|target|msy|lim|trigger|virgin|unfished",
    "bound": r"low|lower|lo|lwr|lcl|lci|lb|min|minimum|high|higher|upper|hi|upr|ucl|uci|ub|max|maximum|ci|cl",
    "central": r"mid|midpoint|middle|median|med|mean|estimates?|est|value|point|best|central|mle|mpd|data",
    "total": r"totals?|tot|sum|all|combined|overall",
}
_RATIO = re.compile(r"/|%|\b(per|ratio|rate|percent|pct|prop|proportion)\b")
_PER_CAPITA = re.compile(r"\b(per|r|recruits?|returns?) ?[ /] ?(s|spawner|recruit)\b")
_PERCENTILE = re.compile(
    r"\b(\d+(?:\.\d+)?) ?(?:%|th\b|(?=pct|percentile))(?: ?(?:pct|percentile))?"
    r"|\b(?:[qp]|pct|quantile) ?(\d+(?:\.\d+)?)\b|\bx (\d+(?:\.5)?)\.$"
)
_SCALE = r"thousands?|millions?|billions?|mill\b\.?|'?0{3}'?s?|10{3,9}'?s?|10 ?\^ ?\d+|1 ?e\+? ?\d+"
_MEASURE = r"kt|mt|kg|t|tonnes|tons|lbs?|numbers"
_UNIT = re.compile(rf"(?<![\w.])(?:(?:[x×*/] ?)?(?:{_SCALE})(?: ?(?:{_MEASURE}))?|{_MEASURE})(?![\w+-])")
_AGE_WORD = r"\b(?:at )?(?:ages?|alder|edad|wr)[ .:=-]*"
_COUNTING = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_AGE = re.compile(
    rf"(?:{_AGE_WORD}|^(?:[rxan]|recr?)? ?|(?<=\bn at )|\b(?=\d\.\d\b))(?P<sea>[0-4]\.[1-6])\b"
    r"|^(?:[rx] ?)?(?P<total_fresh>[2-8] [1-4])$"
    rf"|{_AGE_WORD}(?P<spelled>{'|'.join(_COUNTING)})\b"
    rf"|{_AGE_WORD}(?P<span>\d+ ?(?:-|–|to|and|&|\+|,) ?\d+)"
    rf"|(?:{_AGE_WORD}|^(?:[xan] ?)?(?=\d\d?\+?$)|(?<=^r )|(?<=^rec )|(?<=^recr ))"
    r"(?P<plain>\d\d?|i{1,3})\b(?! ?(?:months?|%|\.\d))\+?"
    r"|\b(?P<named>\d\d?|o|i{1,3})[ -]*(?:\+|(?:group|gr|gp|yo|y\.o|(?:years?|yrs?)[ -]olds?|ringers?|wr"
    r"|winter rings?)\b)"
    r"|\b(?P<word>yoy|young.of.(?:the.)?year|yearlings?|older|other|younger)\b"
)
_SPELLED_AGES = {"o": 0, "i": 1, "ii": 2, "iii": 3, "yo": 0, "ye": 1}
_ALREADY_PAIRED = re.compile(r"\b(brood(?: ?y(?:ea)?r)?|year.?class|cohort|spawning year|lagged|shifted)\b")


@dataclass(frozen=True)
class Heading:
    cells: tuple[str, ...] = ()  # from the top row down, with any that span this column
    role: str | None = None
    strength: int = GUESSED
    statistic: str = ""  # central, bound or derived
    total: bool = False
    age_label: str = ""
    age: int | None = None  # None for a label such as "3-5" or "older"
    paired: bool = False
    unit: str | None = None
    unknown: str = ""

    @property
    def text(self) -> str:
        first, *rest = self.cells or ("",)
        return f"{first} ({', '.join(rest)})" if rest else first

    @property
    def usable(self) -> bool:
        return self.statistic in ("", "central")


def _spaced(text: str) -> str:
    """Lower case, without accents and footnote marks, and with a space wherever a word ends."""
    text = re.sub(r"(?<=10)[³⁶⁹]", lambda match: "^" + unicodedata.normalize("NFKC", match[0]), text)
    text = re.sub(r"^([0-4]),([1-6])$", r"\1.\2", text)  # a salmon's age, saved with a decimal comma
    text = "".join(c for c in text if unicodedata.category(c) not in ("No", "Lm"))
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[A-Za-z])(?=\d)|_|(?<=[A-Za-z])\.(?=\w\w|\d)",
        " ",
        text,
    )
    text = re.sub(r"\b(total|tot(?!al)|(?:rec|r|recruits?)(?=age\b))(?=[a-z]{3})", r"\1 ", text.lower())
    return " ".join(text.split())


def words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+(?:\.\d+)?", _spaced(text))


def _take_age(text: str) -> tuple[str, str, int | None]:
    """The text without its age, the age as written, and in years."""
    match = _AGE.search(text)
    if not match:
        return text, "", None
    label = next(filter(None, match.groups()))
    age = int(label) if label.isdigit() else _SPELLED_AGES.get(label if len(label) < 4 else label[:2])
    if match["sea"]:  # winters in fresh water and at sea, after one in the gravel
        age = int(label[0]) + int(label[2]) + 1
    if match["total_fresh"]:  # Gilbert and Rich's 4_2: the whole age, and that at going to sea
        age = int(label[0])
    if match["spelled"]:
        age = _COUNTING.index(label)
    age = {"yoy": 0, "younger": None}.get(label, age)
    kept = "r " if match["sea"] and text.startswith("r") and match.start() == 0 else " "
    return text[: match.start()] + kept + text[match.end() :], label, age


def _role(said: Sequence[str]) -> tuple[str | None, int, str]:
    """The role that these words name, how surely, and those of them that are not understood."""
    plain = [word for word in said if not _FILLER.fullmatch(word)]
    linked = [word for word in said if word not in ("of", "at", "the")]
    for attempt in (said, linked, plain):
        if "".join(attempt) in _ROLES:
            return *_ROLES["".join(attempt)], ""
    named: dict[str, list[str]] = {}
    # The roles that a vague word among others may name. The R of "EbioR" is no count of recruits.
    vague = (*YEARS, *QUANTITIES) if plain[:1] == ["s"] else ("recruits",) * ("bio" not in " ".join(plain))
    for size in (3, 2, 1):
        for start in range(len(plain) - size + 1):
            role, strength = _ROLES.get("".join(plain[start : start + size]), ("", GUESSED))
            if role in (*YEARS, *QUANTITIES) and (strength > VAGUE or role in vague):
                named.setdefault(role, plain[:start] + plain[start + size :])
    if all(quantity in named for quantity in QUANTITIES):
        return None, GUESSED, " ".join(plain)
    role = next((role for role in (*QUANTITIES, *YEARS[::-1]) if role in named), "")
    return role or None, GUESSED, " ".join(named.get(role, plain))


def _read(name: str, asides: Sequence[str]) -> Heading:
    """`asides` are in brackets or in other rows. They may qualify the name, and are otherwise its unit."""
    if simplify(name) in _ROLES and not _RATIO.search(name):
        name = simplify(name)
    texts, kinds, age_label, age = [], set(), "", None
    for text in map(_spaced, (name, *asides)):
        for match in _PERCENTILE.finditer(text):
            kinds.add("central" if float(next(filter(None, match.groups()))) in (50, 0.5) else "bound")
        kinds |= {"derived"} if _PER_CAPITA.search(text) else set()
        text, label, years = _take_age(_PERCENTILE.sub(" ", text))
        texts.append(text)
        age_label, age = (label, years) if label else (age_label, age)
    suffix = _UNIT.search(texts[0])
    texts[0] = _UNIT.sub(" ", texts[0])
    kinds |= {"derived"} if _RATIO.search(texts[0]) else set()
    rests = []
    for text in texts:
        said = re.findall(r"[^\W_]+", text)
        found = {word: kind for word in said for kind, known in _KINDS.items() if re.fullmatch(known, word)}
        kinds |= set(found.values())
        rests.append([word for word in said if word not in found])
    role, strength, unknown = _role(rests[0])
    if role in QUANTITIES and unknown:  # "Recruits by brood year"
        role, strength, unknown = _role(_ALREADY_PAIRED.sub("", " ".join(rests[0])).split())
    units = [
        re.sub(r"(?i)(at )?\bage\W*\d+\+?", "", aside).strip(" ,;")
        for aside, rest in zip(asides, rests[1:], strict=True)
        if any(word not in ("at", "age") for word in rest)
    ]
    return Heading(
        role=role,
        strength=strength,
        statistic=next((kind for kind in ("derived", "bound", "central") if kind in kinds), ""),
        total="total" in kinds,
        age_label=age_label,
        age=age,
        paired=any(map(_ALREADY_PAIRED.search, texts)),
        unit=suffix[0] if suffix else ", ".join(filter(None, units)) or None,
        unknown=unknown,
    )


@lru_cache(maxsize=4096)
def parse(*cells: str) -> Heading:
    """A column's heading, from its cell in each row of headings."""
    short = [cell[:200] for cell in cells]
    bare = [BRACKETS.sub("", cell).strip() for cell in short]
    asides = [aside for cell in short for aside in BRACKETS.findall(cell)]
    asides = [aside for aside in asides if not re.fullmatch(r"[1-9]\d?", aside)]  # a footnote's number
    # The name is one of the cells, or runs over two: "Brood" above "Year".
    splits = [(i, i + size) for size in (2, 1) for i in range(len(bare) - size + 1)]
    readings = [_read(" ".join(bare[i:j]), [*bare[:i], *bare[j:], *asides]) for i, j in splits]
    joined = _read(" ".join(bare), asides)
    heading = max([joined, *readings], key=lambda one: (one.role not in (None, "age"), one.strength))
    if any(one.statistic == "bound" for one in readings) and heading.usable:
        heading = replace(heading, statistic="bound")
    if len(cells) == 1 and simplify(cells[0]) == heading.role != "age":
        heading = replace(heading, strength=OWN_NAME)
    labels = [one for one in readings if one.age_label]
    if labels and not heading.age_label:
        heading = replace(heading, age_label=labels[-1].age_label, age=labels[-1].age)
    if len(cells) > 1 and heading.unit:  # as the file spells it
        heading = replace(heading, unit=next((c for c in cells if c.lower() == heading.unit), heading.unit))
    return replace(heading, cells=cells)


def matches(headings: Sequence[Heading], asked: str) -> list[int]:
    """The columns that an option names: by heading, sub-heading, some of their words, or position from 1."""
    asked = str(asked).strip()
    wanted = simplify(asked)
    position = re.fullmatch(r"#?(\d{1,4})", asked)
    placed = [int(position[1]) - 1] if position and 0 < int(position[1]) <= len(headings) else []
    if position and asked.startswith("#"):
        return placed

    def those(test: Callable[[Heading], object]) -> list[int]:
        return [i for i, heading in enumerate(headings) if wanted and test(heading)]

    return (
        those(lambda heading: heading.text == asked)
        or those(lambda heading: simplify(heading.text) == wanted)
        or placed
        or those(lambda heading: wanted in [simplify(BRACKETS.sub("", cell)) for cell in heading.cells])
        or those(lambda one: set(words(asked)) <= set(words(one.text)) and one.usable == parse(asked).usable)
    )
