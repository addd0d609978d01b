"""What every page that stands alone shares: its head, styles, title and footer."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader

from srlib import __version__
from srlib.book.layout import BOOK_ROOT

TEMPLATES = Path(__file__).with_name("templates")


def render(template: str, title: str, **values: Any) -> str:
    """Fill a template that extends frame.html. Values are escaped unless it marks them safe."""
    sheets = (BOOK_ROOT / "_static" / "srlib.css", TEMPLATES / "page.css")
    style = "".join(path.read_text(encoding="utf-8") for path in sheets)
    page = Environment(loader=FileSystemLoader(TEMPLATES), autoescape=True).get_template(template)
    return page.render(title=title, style=style, version=__version__, **values)
