"""Run the examples of the manual: its `fmsplan` command lines and its Python blocks, page by page."""

import re
import shutil
import sys

import pytest

from tests.commands import ROOT, run

PAGES = ["README.md", "docs/tutorial.md", "docs/commands.md", "docs/python.md", "docs/shop.md"]
BLOCK = re.compile(r"(<!-- not run -->\s*)?^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def examples(page):
    """Each example as (language, text). Lines that need the user's own data are passed over."""
    for not_run, language, text in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
        if language == "python" and not not_run:
            yield language, text
        elif language in ("sh", "bash", "console") and not not_run:
            lines = re.findall(
                r"^(?:\$ )?(?:\.venv/bin/)?fmsplan (.*)", text.replace("\\\n", " "), re.MULTILINE
            )
            yield from (("sh", line) for line in lines if "DATA/" not in line)


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("sys.path", list(sys.path))  # Loading a user's heuristic changes these two.
    monkeypatch.setattr("sys.dont_write_bytecode", sys.dont_write_bytecode)
    found = list(examples(page))
    assert found
    names, printed = {"__name__": "manual"}, ""
    for language, text in found:
        if language == "python":
            exec(compile(text, page, "exec"), names)
        else:
            outcome = run(text)
            assert outcome.code == 0, f"fmsplan {text}\n{outcome.err}"
            printed += outcome.out
    if page == "docs/tutorial.md":
        for _, language, text in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
            assert language != "text" or text in printed, "the output shown is out of date"
