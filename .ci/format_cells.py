"""Lint and format the chapters' code cells with ruff, at the width of the page.

python .ci/format_cells.py [--check] [CHAPTER.md ...]
"""

import re
import subprocess
import sys
from pathlib import Path

# What fits the page without wrapping.
WIDTH = 88
CELL = re.compile(r"^(```\{code-cell\}[^\n]*\n(?::[^\n]*\n)*\n?)(.*?)^```$", re.DOTALL | re.MULTILINE)
# A name may be used only by an inline value, which ruff cannot see.
RULES = ["--select", "F,E7,E9,W6", "--ignore", "F401,F811,E703"]


def ruff(arguments: list[str], code: str) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "ruff", *arguments, "--isolated", "--quiet", "-"]
    return subprocess.run(command, input=code, capture_output=True, encoding="utf-8")


def formatted(cell: re.Match[str]) -> str:
    done = ruff(["format", "--line-length", str(WIDTH)], cell[2])
    code = cell[2] if done.returncode else done.stdout
    # A last semicolon keeps Jupyter from showing the cell's value.
    quiet = ";" if cell[2].rstrip().endswith(";") else ""
    return f"{cell[1]}{code.rstrip().removesuffix(';')}{quiet}\n```"


def main(words: list[str]) -> int:
    chapters = [Path(word) for word in words if word != "--check"] or sorted(Path("chapters").glob("*.md"))
    faults = []
    for path in chapters:
        text = path.read_text(encoding="utf-8")
        linted = ruff(["check", *RULES], "\n".join(cell[2] for cell in CELL.finditer(text)))
        if linted.returncode:
            faults.append(f"{path}:\n{linted.stdout}{linted.stderr}")
        if (tidy := CELL.sub(formatted, text)) == text:
            continue
        if "--check" in words:
            faults.append(f"{path}: run python .ci/format_cells.py")
        else:
            path.write_text(tidy, encoding="utf-8", newline="\n")
    print(*faults, sep="\n", end="\n" * bool(faults))
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
