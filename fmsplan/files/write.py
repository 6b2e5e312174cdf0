"""Write instances and plans, never half a file and never over an input."""

import os
from collections.abc import Iterable
from pathlib import Path

from fmsplan.files.json_text import format_json
from fmsplan.files.source import FilePath
from formulations.errors import InputError
from formulations.instance import Instance
from formulations.plan import Plan
from reports.atomic import write_atomically


def write_instance(instance: Instance, path: FilePath) -> None:
    """Write an instance as JSON."""
    write_atomically(path, format_json(instance.to_dict()))


def write_plan_json(plan: Plan, path: FilePath) -> None:
    """Write a plan as JSON."""
    write_atomically(path, format_json(plan.to_dict()))


def refuse_overwrite(output: FilePath, inputs: Iterable[FilePath]) -> None:
    """Raise `InputError` if writing `output` would change one of the inputs, under whatever name or link."""
    for given in map(Path, inputs):
        for source in (given, *given.glob("*.csv")):
            if os.path.exists(output) and os.path.exists(source) and os.path.samefile(output, source):
                raise InputError(f"would overwrite the input {source}; choose another name", str(output))
