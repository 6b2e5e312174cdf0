from dataclasses import replace

import pytest

from fmsplan import InputError, MachineType, Operation, Order, Part, what_if
from tests.commands import small_cell


def sequence(instance):
    return "".join(order.name for order in instance.ranked_orders)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "ABCD"),
        ({"done": ["A", "C"]}, "BD"),
        ({"started": ["D", "C"]}, "CDAB"),
        ({"urgent": ["D", "C"]}, "DCAB"),
        ({"started": "B", "urgent": Order("X", "p", 1)}, "BXACD"),
        ({"urgent": [Order("X", "p", 1, priority=99), "C"], "done": ["A"]}, "XCBD"),
    ],
)
def test_the_sequence_of_orders(changes, expected):
    assert sequence(what_if(small_cell(), **changes)) == expected


def test_urgent_orders_pass_any_priority_but_not_a_start():
    orders = [
        Order("A", "p", 1, priority=-5),
        Order("B", "p", 1, priority=9, started=True),
        Order("C", "p", 1),
    ]
    changed = what_if(small_cell(orders=orders), urgent=["C"])
    assert sequence(changed) == "BCA"
    assert [order.started for order in changed.orders] == [False, True, False]


def test_machines_and_settings():
    changed = what_if(small_cell(), down={"mill": 1}, magazine={"lathe": 9}, pallets=3, setup_time=0)
    assert changed.machine_types == (MachineType("mill", 1, 4), MachineType("lathe", 1, 9))
    assert (changed.pallets, changed.setup_time) == (3, 0)
    assert [kind.magazine for kind in what_if(small_cell(), magazine=7).machine_types] == [7, 7]


def test_a_type_that_no_order_needs_may_go_down_entirely():
    cell = small_cell()
    cell = replace(
        cell,
        parts=(*cell.parts, Part("plate", [Operation("op10", "mill", 1)])),
        orders=(*cell.orders, Order("E", "plate", 1)),
    )
    changed = what_if(cell, done=list("ABCD"), down={"lathe": 1})
    assert [kind.name for kind in changed.machine_types] == ["mill"]
    assert sequence(changed) == "E"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"started": ["Z"]}, "started: unknown order 'Z'"),
        ({"done": ["A"], "urgent": ["A"]}, "cannot also be"),
        ({"done": list("ABCD")}, "nothing to plan"),
        ({"urgent": [Order("X", "pp", 1)]}, "unknown part 'pp'"),
        ({"down": "mill"}, "must count machines by type"),
        ({"down": {"mill": 3}}, "3 of the 2 machines"),
        ({"down": {"mill": -1}}, "-1 of the 2 machines"),
        ({"down": {"lathe": 1}}, "left for orders 'A', 'B', 'C', 'D'"),
        ({"magazine": {"mil": 3}}, "did you mean 'mill'"),
        ({"pallets": 0}, "pallets"),
    ],
)
def test_impossible_changes_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        what_if(small_cell(), **changes)
