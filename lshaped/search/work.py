"""Work: the measure of effort that is the same on every run and every machine.

Pivots, labels and iterations each count for a fixed number of *ticks*, which were set so that a
tick takes about a nanosecond. Effort is shared out and limited in work. The clock only stops a
search.

Each thread counts on a *meter*, an int64 array that kernels can read and write.
"""

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from lshaped.core.vehicle_class import VehicleClass
from recourse.demand import IndependentDemand, Ints, ScenarioDemand
from recourse.jit import halted, kernel
from recourse.kernels.codegen import Builder, Intrinsic, Signature, Target, Value, Values
from recourse.policies import ScenarioOptimal, Switch
from recourse.python_function import PythonFunction
from recourse.resources import FILL_RATES
from recourse.setting import RouteFunction

TICKS_PER_UNIT = 10**9

HALT, TICKS, SLICE, PAUSE = range(4)
"""A meter's entries: whether the search is over, the ticks of this slice, the ticks at which it
ends, and the address of the C function that waits for the next one."""

Meter = Ints

_PYTHON_CALL = 2000
"""The ticks of a user's function, for each stop of the route."""


@intrinsic
def _call(typing: object, address: types.Type) -> Intrinsic:
    def generate(
        context: Target, builder: Builder, signature: Signature, arguments: Values
    ) -> Value:
        kind = ir.FunctionType(ir.VoidType(), []).as_pointer()
        builder.call(builder.inttoptr(arguments[0], kind), [])
        return context.get_dummy_value()

    return types.void(types.int64), generate


@kernel(allocates=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)
def pause(meter: Meter) -> bool:
    """Inside a kernel: wait for the next slice if this one is used up. True if it must return."""
    if meter[TICKS] >= meter[SLICE]:
        _call(meter[PAUSE])
    return halted(meter)


def recourse_ticks(vehicle: VehicleClass) -> int:
    """What one stop costs in an evaluation of the recourse."""
    if not vehicle.weight:
        return 0
    ticks = _stop_ticks(vehicle.evaluator.cost, vehicle.evaluator.demand)
    return ticks * {Switch: 3, ScenarioOptimal: 6}.get(type(vehicle.policy), 1)


def rule_ticks(vehicle: VehicleClass) -> int:
    """What one stop costs in a test of all the rules."""
    return sum(
        _stop_ticks(check.excess, vehicle.setting.demand)
        * (6 if check.resource and check.resource.kind == FILL_RATES else 1)
        if len(check.excess.work) or isinstance(check.excess, PythonFunction)
        else 5
        for check in vehicle.checks
    )


def _stop_ticks(function: RouteFunction, demand: object) -> int:
    if isinstance(function, PythonFunction):
        return _PYTHON_CALL
    if further := int(function.tables.terms[0]["further_measures"]):
        return 20 + (1 + 4 * further) * len(function.tables.weights) // 2
    if isinstance(demand, ScenarioDemand):
        return 20 + len(demand.weights) // 2
    if isinstance(demand, IndependentDemand):
        points = float(np.diff(demand.start)[1:].mean())
        return 30 + int(points * (5 + 0.08 * function.tables.capacity))
    return 25
