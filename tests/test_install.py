"""The wheel holds everything, and works away from the checkout."""

import os
import subprocess
import sys
import zipfile

import pytest
from hatchling.builders.wheel import WheelBuilder

import fmsplan
from tests.commands import ROOT

PACKAGES = ("fmsplan", "reports", "hybrid", "formulations")

SCRIPT = """
import fmsplan, reports
from fmsplan.cli import main

assert main(["example", "-o", "cell.json"]) == main(["example", "--loading", "-o", "loading.json"]) == 0
fmsplan.write_plan(fmsplan.read_plan("plan.json"), "plan.html", fmsplan.read_instance("cell.json"))
print(fmsplan.__file__, reports.__file__, sep="\\n")
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_has_every_module_and_template(installed):
    for package in PACKAGES:
        sources = [path for path in (ROOT / package).rglob("*.*") if "__pycache__" not in path.parts]
        assert not [path for path in sources if not (installed / path.relative_to(ROOT)).exists()]
        assert (installed / package / "py.typed").exists()


def test_the_installed_copy_finds_its_examples_and_templates(installed, tmp_path):
    fmsplan.write_plan(fmsplan.solve(fmsplan.example_instance(), "method1"), tmp_path / "plan.json")
    environment = os.environ | {"PYTHONPATH": str(installed)}
    process = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert process.returncode == 0, process.stderr
    assert [line.startswith(str(installed)) for line in process.stdout.splitlines()] == [True, True]
    assert "hydraulics-cell" in (tmp_path / "plan.html").read_text(encoding="utf-8")
