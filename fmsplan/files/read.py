"""Read instances, loading problems and plans. An instance's format is recognised by its content."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fmsplan.files.instance_json import instance_from_json
from fmsplan.files.json_text import parse_json
from fmsplan.files.options import PerType, ReadOptions
from fmsplan.files.plan_json import decisions_from_json, plan_from_json
from fmsplan.files.source import FilePath, decode, read_bytes, reading
from formulations.instance import Instance
from formulations.plan import Decisions, Plan

if TYPE_CHECKING:
    from formulations.loading import LoadingProblem


def read_instance(
    path: FilePath,
    *,
    pallets: int | None = None,
    setup_time: float | None = None,
    magazine: PerType | None = None,
    machines: PerType | None = None,
    job_time: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Instance:
    """Read a JSON file, a workbook, a folder of CSV files or a tool-matrix file.

    `pallets`, `setup_time`, `magazine` and `machines` replace the file's values; the last two take one number
    for all machine types, or a mapping from a type's name. `job_time` is the time of every job in a tool-matrix
    file. `encoding`, `decimal` ("point" or "comma") and `date_order` ("dmy", "mdy" or "ymd") settle what a file
    leaves ambiguous. Raises `InputError` with every fault found.
    """
    options = ReadOptions(pallets, setup_time, magazine, machines, job_time, encoding, decimal, date_order)
    with reading(path):
        return options.resize(instance_from_json(_json(path), _stem(path), options.settings, str(path)))


def read_problem(path: FilePath) -> "LoadingProblem":
    """Read a loading problem from a JSON file."""
    from fmsplan.files.problem_json import problem_from_json  # Needs NumPy.

    with reading(path):
        return problem_from_json(_json(path), _stem(path), str(path))


def read_decisions(path: FilePath) -> Decisions:
    """Read what `check_plan` needs of anybody's plan. Figures and extra keys are passed over."""
    with reading(path):
        return decisions_from_json(_json(path))


def read_plan(path: FilePath) -> Plan:
    """Read a plan that fmsplan wrote, with its figures and bounds as the file states them."""
    with reading(path):
        return plan_from_json(_json(path))


def _json(path: FilePath) -> Any:
    return parse_json(decode(read_bytes(path)))


def _stem(path: FilePath) -> str:
    """The name of what a file holds when the file gives none."""
    return os.fsencode(Path(os.path.abspath(path)).stem).decode(errors="replace").strip() or "unnamed"
