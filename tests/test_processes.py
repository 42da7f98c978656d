import operator

from numba import types
from numba.core.registry import cpu_target

from paperlib._support.processes import _type_each_operation_once


def test_remembered_types_are_those_that_numba_finds(monkeypatch):
    context, table = cpu_target.typing_context, types.float64[:, ::1]
    context.refresh()
    numbers = [types.int64, types.uint64, types.float64, types.complex128, types.literal(2)]
    calls = [(f, (a, b)) for f in (operator.mul, operator.pow) for a in numbers for b in numbers]
    calls += [(operator.getitem, (table, index)) for index in (types.int64, types.slice3_type)]

    def signatures():
        return [context.resolve_function_type(function, args, {}) for function, args in calls]

    expected = signatures()
    monkeypatch.setattr(types.BaseFunction, "get_call_type", types.BaseFunction.get_call_type)
    _type_each_operation_once()
    first, again = signatures(), signatures()
    assert first == expected
    assert all(map(operator.is_, first, again))
