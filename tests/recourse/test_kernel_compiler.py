"""Our arrangement of numba's compiler gives what numba's own does, and stands back if untested."""

import itertools
import math
import os
import pickle
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys

from recourse import kernels
from recourse.jit import kernel
from recourse.risk import discrete_overflow

ROOT = Path(kernels.__file__).parents[2]


class Inner(NamedTuple):
    values: np.ndarray
    scale: float


class Outer(NamedTuple):
    flag: bool
    inner: Inner
    place: int


def both(function, **options):
    """Compiled by us, and by numba alone. A function inside a test is never cached."""
    return kernel(function, **options), numba.njit(function, error_model="numpy")


def test_arithmetic_and_extremes_are_numba_s():
    def mixed(a, b):
        c = a
        c += b
        return a - b, a * b, a / b, a // b, a % b, a**2, a < b, a == b, c, min(a, b), max(a, b, 1)

    ours, numbas = both(mixed)
    numbers = [(-7, 2), (7, -2), (2.5, -3), (np.int32(5), np.uint64(3))]
    special = itertools.permutations([math.nan, math.inf, 0.0, -1.0], 2)
    for pair in [*numbers, *special]:
        np.testing.assert_equal(ours(*pair), numbas(*pair))
    assert ours.nopython_signatures == numbas.nopython_signatures


@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray, lambda a: a[:, ::2]])
def test_elements_are_found_in_any_layout_and_from_the_end(layout):
    def move(table, row, column):
        table[row, column] = table[-1, 0] + 0.75
        table[0][column] += 2
        return table[row, column]

    ours, numbas = both(move)
    for place in [(1, 2), (-1, -2), (np.uint8(2), np.int32(-1))]:
        one, other = (layout(np.arange(24, dtype=np.int32).reshape(4, 6)) for _ in range(2))
        assert ours(one, *place) == numbas(other, *place)
        assert one.tolist() == other.tolist()


def test_an_index_is_checked_on_request():
    with pytest.raises(IndexError):
        kernel(lambda values: values[3], boundscheck=True)(np.zeros(3))


def test_new_arrays_are_numba_s():
    def make(size):
        return np.zeros(size), np.zeros((size, 2), np.int32), np.empty(size, np.bool_)[:0]

    ours, numbas = both(make)
    for one, other in zip(ours(3), numbas(3), strict=True):
        np.testing.assert_array_equal(one, other, strict=True)
    with pytest.raises(ValueError, match="negative"):
        ours(-1)


def test_a_named_tuple_passes_through_kernels_and_leaks_nothing():
    @kernel
    def part(inner, place):
        return inner.values[place:]

    @kernel
    def whole(outer):
        total = 0.0
        for turn in range(3):
            own = Inner(np.zeros(4) + turn, 1.0)
            total += part(own, 1)[0] + part(outer.inner, outer.place)[0] * outer.inner.scale
        return total, part(outer.inner, outer.flag + 0)

    values = np.arange(4.0)
    outer = Outer(True, Inner(values, 10.0), 2)
    assert whole(outer)[0] == 63
    _nrt_python.memsys_enable_stats()
    try:
        references, before = sys.getrefcount(values), rtsys.get_allocation_stats()
        assert whole(outer)[1].tolist() == [1, 2, 3]
        after = rtsys.get_allocation_stats()
    finally:
        _nrt_python.memsys_disable_stats()
    assert after.mi_alloc - before.mi_alloc == after.mi_free - before.mi_free > 0
    assert sys.getrefcount(values) == references


def test_an_error_in_a_callee_reaches_python():
    @kernel
    def refuse(x):
        if x < 0:
            raise ValueError("below zero")
        return x

    caller = kernel(lambda x: refuse(x) + 1)
    assert caller(1) == 2
    with pytest.raises(ValueError, match="below zero"):
        caller(-1)


def test_a_plain_numba_function_can_call_a_kernel():
    scaled = kernel(lambda inner, place=1: inner.values[place] * inner.scale)
    assert numba.njit(lambda inner: scaled(inner) + scaled(inner, 2))(Inner(np.arange(3.0), 2)) == 6


@pytest.mark.skipif(not kernels.QUICK, reason="this release of numba compiles in its own way")
def test_a_callee_gets_no_machine_code_of_its_own():
    double = kernel(lambda x: 2 * x)
    assert kernel(lambda x: double(x) + double(1) + double(np.int32(x)))(3) == 14
    assert (double.signatures, len(double._bodies)) == ([], 1)


def test_a_kernel_calls_back_into_python_when_compiled_and_when_loaded(tmp_path):
    code = (
        "import numpy as np\n"
        "from recourse import Setting, demand_family\n"
        "from recourse.python_function import PythonFunction\n"
        "tables = Setting(np.ones((3, 3)), demand_family('fixed', [1, 1]), 1).tables\n"
        "total = PythonFunction(sum, tables)\n"
        "value = total.function(total.tables, total.checked([1, 2]), total.work)\n"
        "print(value, len(total.function.stats.cache_misses))"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    for expected in ([b"3.0", b"1"], [b"3.0", b"0"]):
        output = subprocess.check_output([sys.executable, "-c", code], env=environment, cwd=ROOT)
        assert output.split() == expected


def test_a_kernel_survives_pickling():
    assert pickle.loads(pickle.dumps(discrete_overflow)) is discrete_overflow


def test_an_untested_release_of_numba_compiles_in_its_own_way(tmp_path):
    code = (
        "import sys, numba, numpy as np\n"
        "numba.version_info = numba.version_info._replace(short=(9, 0))\n"
        "from recourse import Setting, demand_family, overflow_probability\n"
        "setting = Setting(np.ones((3, 3)), demand_family('poisson', [1, 1]), 1)\n"
        "print(overflow_probability(setting, [1, 2]), 'recourse.kernels.compiler' in sys.modules)"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", code], env=environment, cwd=ROOT)
    probability, loaded = output.split()
    assert (float(probability), loaded) == (pytest.approx(1 - 3 * math.exp(-2)), b"False")
    assert list(tmp_path.rglob("*.kernel"))


ROUTE_COST = """
import numpy as np
from lshaped.cli.compiling.folder import cache_folder
from lshaped.search.functions import call, function_table
from recourse import Classical, Setting, demand_family
from recourse.jit import kernel

setting = Setting(1 - np.eye(3), demand_family("fixed", [2, 2]), 3)
function = Classical().bind(setting).cost
through_its_address = kernel(lambda row, route: call(row, route))
row = function_table([(function, True)])[0]
print(function([1, 2]), through_its_address(row, np.array([1, 2], np.int32)), bool(cache_folder()))
"""
CHANGES = {
    "an import of the cache": (
        "import sys; sys.modules['recourse.kernels.stamp'] = None",
        "compiles anew",
    ),
    "a name of the compiler": ("del numba.extending.infer_getattr", "longer to compile"),
    "an option": ("delattr(numba.core.cpu._options_mixin, 'forceinline')", "may be slower"),
    "the lowering of a body": (
        "from recourse.kernels.lowering import BodyLower; BodyLower._address = None",
        "longer to compile",
    ),
    "the making of an entry": (
        "from recourse.kernels import dispatcher; dispatcher.compile_entry = None",
        "longer to compile",
    ),
    "the address of a kernel": (
        "from recourse.kernels.compiler import _EntryLibrary as library\n"
        "find = library.get_pointer_to_function\n"
        "library.get_pointer_to_function = lambda s, n: 0 if 'cfunc' in n else find(s, n)",
        "longer to compile",
    ),
}


def route_cost(change, cache):
    """The route fails once, for a round trip of 2."""
    code = f"import numba, numba.extending\n{change}\n{ROUTE_COST}"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.split()[:2] == ["2.0", "2.0"], done.stderr
    return done


@pytest.mark.skipif(not kernels.QUICK, reason="this release of numba compiles in its own way")
@pytest.mark.parametrize("name", CHANGES)
def test_a_change_in_numba_costs_speed_and_a_warning(name, tmp_path):
    change, consequence = CHANGES[name]
    done = route_cost(change, tmp_path)
    assert done.stderr.count(consequence) == 1
    assert done.stdout.split()[2] == str(consequence != "compiles anew")


@pytest.mark.skipif(not kernels.QUICK, reason="this release of numba compiles in its own way")
def test_numba_s_own_compiler_takes_no_file_of_ours(tmp_path):
    """Its callers could not link to them."""
    assert not route_cost("", tmp_path).stderr
    ours = set(tmp_path.rglob("*.kernel"))
    route_cost(CHANGES["a name of the compiler"][0], tmp_path)
    assert ours and not ours & set(tmp_path.rglob("*.kernel"))


def test_a_fault_of_the_kernel_s_own_is_raised_and_not_blamed_on_numba(caplog):
    with pytest.raises(numba.TypingError, match="no_such_field"):
        kernel(lambda inner: inner.no_such_field)(Inner(np.zeros(1), 1.0))
    assert not caplog.records
