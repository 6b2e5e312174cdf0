from dataclasses import replace

import pytest

import fmsplan
from tests.commands import small_cell


def renamed_tool(name):
    return "other" if name == "b" else name


@pytest.mark.parametrize(
    ("name", "instance", "cause"),
    [
        ("plan.pdf", small_cell(), "must end in"),
        ("plan.html", None, "needs its instance"),
        ("plan.html", small_cell().without(["A"]), "unknown order 'A'"),
        ("plan.xlsx", replace(small_cell(), pallets=2), "makespan"),
        ("plan.xlsx", small_cell(renamed_tool), "other tools"),
    ],
)
def test_a_plan_is_not_written_for_the_wrong_instance_or_format(tmp_path, name, instance, cause):
    with pytest.raises(fmsplan.InputError, match=cause):
        fmsplan.write_plan(fmsplan.solve(small_cell(), "method1"), tmp_path / name, instance)
    assert not list(tmp_path.iterdir())


def test_a_stored_plan_can_be_written_for_the_shop(tmp_path):
    fmsplan.write_plan(fmsplan.solve(small_cell(), "method1"), tmp_path / "plan.json")
    fmsplan.write_plan(fmsplan.read_plan(tmp_path / "plan.json"), tmp_path / "PLAN.HTML", small_cell())
    assert "Period 2" in (tmp_path / "PLAN.HTML").read_text(encoding="utf-8")
