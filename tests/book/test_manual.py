import re

import pytest

import srlib
from srlib.book.layout import BOOK_ROOT
from srlib.cli import main

LIBRARY = (BOOK_ROOT / "docs" / "library.md").read_text(encoding="utf-8")
SECTIONS = {text.partition("\n")[0]: text for text in LIBRARY.split("\n## ")[1:]}


@pytest.mark.parametrize("title", SECTIONS)
def test_the_library_pages_examples_run(title, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    main(["init", "mydata"])
    capsys.readouterr()
    for example in re.findall(r"```python\n(.*?)```", SECTIONS[title], re.DOTALL):
        exec(example, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("name", srlib.__all__)
def test_every_public_name_exists_and_is_in_the_manual(name):
    assert getattr(srlib, name).__doc__
    assert re.search(rf"`(srlib\.)?{name}\b", LIBRARY)
