"""Lint the chapters' code cells with ruff, and count their lines. They are laid out by hand, to be read."""

import subprocess
import sys

from srlib.book.contents import contents

# What fits the page without wrapping.
WIDTH = 90
# A name may be used only by an inline value, which ruff cannot see.
RULES = ["--select", "F,E501,E7,E9,W6", "--ignore", "F401,F811,E703", "--line-length", str(WIDTH)]


def main() -> int:
    status = 0
    for page in filter(lambda page: page.is_notebook, contents()):
        cells = [cell for cell in page.notebook().cells if cell.cell_type == "code"]
        command = [sys.executable, "-m", "ruff", "check", *RULES, "--isolated", "--quiet", "-"]
        code = "\n".join(cell.source for cell in cells)
        status |= subprocess.run(command, input=code, encoding="utf-8").returncode
        lines = [(len(c.source.splitlines()), "hide-input" in c.metadata.get("tags", ())) for c in cells]
        total, shown = sum(n for n, _ in lines), sum(n for n, folded in lines if not folded)
        findings = page.text.count("{finding}")
        print(f"{page.name}: {total} lines of code, {shown / total:.0%} open, {findings} findings")
    return status


if __name__ == "__main__":
    sys.exit(main())
