import pkgutil
import re

import pytest

import fmsplan
from tests.commands import ROOT

PUBLIC = [name for name in fmsplan.__all__ if name != "__version__"]


@pytest.mark.parametrize("name", PUBLIC)
def test_every_export_exists_and_has_a_docstring(name):
    assert getattr(fmsplan, name).__doc__


def test_no_submodule_can_hide_an_export():
    assert not {module.name for module in pkgutil.iter_modules(fmsplan.__path__)} & set(fmsplan.__all__)


def test_other_names_are_missing_in_the_usual_way():
    assert not hasattr(fmsplan, "resolve_loader")


def test_the_manual_names_every_export():
    words = set(re.findall(r"`(\w+)", (ROOT / "docs/python.md").read_text(encoding="utf-8")))
    assert set(PUBLIC) <= words
