"""Reading and writing instances, loading problems and plans."""

from fmsplan.files.read import read_decisions, read_instance, read_plan, read_problem
from fmsplan.files.write import refuse_overwrite, write_instance, write_plan_json

__all__ = [
    "read_decisions",
    "read_instance",
    "read_plan",
    "read_problem",
    "refuse_overwrite",
    "write_instance",
    "write_plan_json",
]
