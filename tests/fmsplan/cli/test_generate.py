import json

import pytest

import fmsplan
from fmsplan.cli import main


def test_the_suite_goes_into_a_folder(folder):
    assert main(["generate", "--suite", "paper", "-o", "suite", "--seed", "3", "--operations", "1"]) == 0
    paths = sorted((folder / "suite").iterdir())
    assert len(paths) == 40
    assert fmsplan.read_instance(paths[0]) == fmsplan.paper_suite(3, operations=1)[0]


def test_one_instance_is_printed_or_written(folder, capsys):
    arguments = ["generate", "--machines", "3,1", "--orders", "2", "--magazine", "55", "--setup-time", "2.5"]
    expected = fmsplan.generate_instance([3, 1], 2, 2, magazine=55, setup_time=2.5)
    assert main(arguments) == 0
    assert json.loads(capsys.readouterr().out) == expected.to_dict()
    assert main([*arguments, "-o", "one.json"]) == main([*arguments, "--count", "2", "-o", "two"]) == 0
    assert fmsplan.read_instance("one.json") == fmsplan.read_instance("two/m4-t2-o2-s0.json") == expected
    assert fmsplan.read_instance("two/m4-t2-o2-s1.json").parts != expected.parts


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "give --suite paper"),
        ("--suite paper", "need a folder"),
        ("--suite paper --orders 3 -o x", "sets the sizes"),
        ("--machines 4 --orders 3 --time 1.5", "whole numbers"),
    ],
)
def test_bad_usage(arguments, message, folder, capsys):
    assert main(["generate", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
