import pytest

import fmsplan
from tests.commands import small_cell


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder but for cell.json, in a plain terminal of 80 columns."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    for name in ("FMSPLAN_DEBUG", "FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(name, raising=False)
    fmsplan.write_instance(small_cell(), "cell.json")
    return tmp_path
