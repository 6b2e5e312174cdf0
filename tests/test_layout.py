"""Imports run one way: fmsplan, reports, hybrid, formulations."""

import ast
from pathlib import Path

import pytest

LAYERS = ["fmsplan", "reports", "hybrid", "formulations"]


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_no_package_imports_one_above_it(layer):
    imported = set()
    for path in (Path(__file__).parents[1] / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]
                imported |= {name.split(".")[0] for name in names if name}
    assert "formulations" in imported
    assert not imported & set(LAYERS[: LAYERS.index(layer)])
