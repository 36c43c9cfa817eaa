"""A damaged, outdated or unwritable cache costs a compilation, and never runs old code."""

import errno
import importlib
import os
import pkgutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import pytest

import recourse
from recourse.jit import kernel
from recourse.kernels import stamp as kernel_stamp
from recourse.kernels.stamp import Stamp

ROOT = Path(recourse.__file__).parents[1]

PARTS = """
from typing import NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic, overload, overload_method

from recourse.jit import kernel

BY_NAME = 1
BY_MODULE = 2
BY_FULL_NAME = 3
IN_CALLEE = 4
IN_INTRINSIC = 5
IMPORTED_LATE = 6
TABLE = np.array([7, 0])
UNUSED = 0


class Pair(NamedTuple):
    first: int
    second: int


@kernel
def callee(default=8):
    return IN_CALLEE + default


@kernel(inline="always")
def inlined():
    return 9


def constant(value):
    @intrinsic
    def get(typing):
        def generate(context, builder, signature, arguments):
            from .parts import IMPORTED_LATE

            return context.get_constant(types.int64, value + IN_INTRINSIC + IMPORTED_LATE)

        return types.int64(), generate

    return get


ten = constant(10)


def stub():
    raise NotImplementedError


@overload(stub)
def _stub():
    return lambda: 11


@overload_method(types.Integer, "METHOD")
def _method(number):
    return lambda number: 12


def unreached():
    return "nothing"
"""

MAIN = """
import PACKAGE.parts
from PACKAGE import parts
from PACKAGE.parts import BY_NAME, TABLE, Pair, callee, inlined, ten
from PACKAGE.parts import stub as renamed
from recourse.jit import kernel


@kernel
def small(x):
    return x + BY_NAME


@kernel
def outer(x):
    return small(x)


@kernel
def first(pair):
    return pair.first


@kernel
def total(x):
    constants = BY_NAME + parts.BY_MODULE + PACKAGE.parts.BY_FULL_NAME + TABLE[0]
    return constants + callee() + inlined() + ten() + renamed() + x.METHOD() + Pair(13, 0).first
"""


class Project:
    """A package of tiny kernels. Each ``load`` imports it anew, as a new process would."""

    def __init__(self, folder):
        self.name = f"kernels_{os.urandom(4).hex()}"
        self.folder = folder / self.name
        self.folder.mkdir()
        for module, text in {"__init__": "", "parts": PARTS, "main": MAIN}.items():
            text = text.replace("PACKAGE", self.name).replace("METHOD", self.name)
            (self.folder / f"{module}.py").write_text(text)

    def edit(self, old, new):
        path = self.folder / "parts.py"
        assert path.read_text().count(old) == 1
        path.write_text(path.read_text().replace(old, new))

    def forget(self):
        for module in (self.name, f"{self.name}.parts", f"{self.name}.main"):
            sys.modules.pop(module, None)

    def load(self):
        self.forget()
        return importlib.import_module(f"{self.name}.main")

    def run(self, name="small", argument=0):
        """The kernel's value, and whether it was compiled."""
        function = getattr(self.load(), name)
        return function(argument), bool(function.stats.cache_misses)

    def files(self):
        return sorted((self.folder / "__pycache__").iterdir())

    def start(self, code, **environment):
        paths = os.pathsep.join(map(str, [self.folder.parent, ROOT]))
        return subprocess.Popen(
            [sys.executable, "-B", "-c", f"from {self.name}.main import *\n{code}"],
            env=os.environ | {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": ""} | environment,
            stdout=subprocess.PIPE,
            text=True,
        )


@pytest.fixture
def project(tmp_path, monkeypatch):
    project = Project(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    yield project
    project.forget()


def stamp_of_total(project, monkeypatch):
    """With only the overloads of this one import, as in a new process."""
    registry = kernel_stamp.builtin_registry
    known = len(registry.functions), len(registry.attributes)
    total = project.load().total
    with monkeypatch.context() as patch:
        patch.setattr(registry, "functions", registry.functions[known[0] :])
        patch.setattr(registry, "attributes", registry.attributes[known[1] :])
        return Stamp(total).digest


def test_each_signature_is_compiled_once(project):
    assert [project.run(argument=x) for x in (1, 0.5)] == [(2, True), (1.5, True)]
    assert [project.run(argument=x) for x in (1, 0.5)] == [(2, False), (1.5, False)]
    assert len(project.files()) == 2


def flip(content, place):
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


DAMAGE = {
    "emptied": lambda content: b"",
    "cut in the checksum": lambda content: content[:10],
    "cut in half": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "a bit of the checksum": lambda content: flip(content, 0),
    "a bit of the code": lambda content: flip(content, 500),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_replaced(project, damage):
    project.run()
    [path] = project.files()
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [project.run(), project.run()] == [(1, True), (1, False)]


def test_an_outdated_file_is_removed_and_does_not_run_under_the_new_name(project):
    project.run()
    [old] = project.files()
    old_code = old.read_bytes()
    project.edit("BY_NAME = 1", "BY_NAME = 100")
    assert project.run() == (100, True)
    [new] = project.files()
    assert new != old
    new.write_bytes(old_code)
    assert project.run() == (100, True)


@pytest.mark.parametrize("step", ["write_bytes", "replace", "mkdir"])
def test_a_failed_write_after_an_edit_leaves_no_old_code_in_use(project, monkeypatch, step):
    def full_disk(path, *arguments, **keywords):
        if step == "write_bytes":
            path.write_text("the start")
        raise OSError(errno.ENOSPC, "No space left on device")

    project.run()
    before = project.files()
    project.edit("BY_NAME = 1", "BY_NAME = 100")
    with monkeypatch.context() as patch:
        patch.setattr(Path, step, full_disk)
        assert project.run() == (100, True)
    assert set(project.files()) <= set(before)
    assert [project.run(), project.run()] == [(100, True), (100, False)]


@pytest.mark.parametrize("named", [False, True])
def test_a_filled_cache_serves_where_nothing_can_be_written(project, monkeypatch, tmp_path, named):
    """As in an image that is built by one user and run by another."""

    def refuse(*arguments, **keywords):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache") if named else "")
    project.run()
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)  # which is how numba tries a folder
    assert project.load().small._cache.folder is None
    assert project.run() == (1, False)
    assert [project.run(argument=0.5), project.run(argument=0.5)] == [(1.5, True)] * 2


def test_a_file_that_can_be_neither_read_nor_replaced(project):
    project.run()
    [path] = project.files()
    path.unlink()
    path.mkdir()
    assert project.run() == (1, True)
    assert project.files() == [path]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("BY_NAME = 1", "BY_NAME = 1.0"),
        ("BY_MODULE = 2", "BY_MODULE = 0"),
        ("BY_FULL_NAME = 3", "BY_FULL_NAME = 0"),
        ("IN_CALLEE = 4", "IN_CALLEE = 0"),
        ("IN_INTRINSIC = 5", "IN_INTRINSIC = 0"),
        ("IMPORTED_LATE = 6", "IMPORTED_LATE = 0"),
        ("[7, 0]", "[0, 7]"),
        ("default=8", "default=0"),
        ("IN_CALLEE + default", "IN_CALLEE - default"),
        ("@kernel\n", "@kernel(fastmath=False)\n"),
        ("return 9", "return 0"),
        ("constant(10)", "constant(0)"),
        ("value + IN", "value - IN"),
        ("lambda: 11", "lambda: 0"),
        ("number: 12", "number: 0"),
        ("first: int\n    second: int", "second: int\n    first: int"),
    ],
)
def test_the_stamp_covers_all_that_is_compiled_in(project, monkeypatch, old, new):
    before = stamp_of_total(project, monkeypatch)
    project.edit(old, new)
    assert stamp_of_total(project, monkeypatch) != before


@pytest.mark.parametrize(
    ("old", "new"),
    [("UNUSED = 0", "UNUSED = 1"), ('"nothing"', "0"), ("BY_NAME = 1", "# Note.\nBY_NAME = 1")],
)
def test_the_stamp_leaves_out_what_no_kernel_reads(project, monkeypatch, old, new):
    before = stamp_of_total(project, monkeypatch)
    project.edit(old, new)
    assert stamp_of_total(project, monkeypatch) == before


def test_other_versions_and_settings_get_their_own_code(project, monkeypatch):
    project.run()
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    assert project.run() == (1, True)
    monkeypatch.setattr(kernel_stamp, "_VERSIONS", ("later",))
    assert project.run() == (1, True)


def test_a_named_tuple_that_is_only_an_argument_counts(project):
    main = project.load()
    assert main.first(main.Pair(1, 2)) == 1
    project.edit("first: int\n    second: int", "second: int\n    first: int")
    main = project.load()
    assert main.first(main.Pair(1, 2)) == 2


def test_an_edit_after_the_import_does_not_mislabel_the_code(project):
    main = project.load()
    project.edit("BY_NAME = 1", "BY_NAME = 100")
    assert main.small(0) == 1
    assert project.run() == (100, True)


def test_a_callee_compiled_under_a_patched_constant_is_not_saved_in_its_caller(project):
    main = project.load()
    main.BY_NAME = 100
    main.small(0)
    main.BY_NAME = 1
    assert main.outer(0) == 100
    assert project.run("outer") == (1, True)


def test_closures_do_not_share_code():
    def adding(amount):
        return kernel(lambda x: x + amount)

    assert [adding(1)(0), adding(2)(0)] == [1, 2]


def test_processes_that_compile_at_once_fill_one_cache(project):
    code = "print(total(0), len(total.stats.cache_misses))"
    racing = [project.start(code, PYTHONHASHSEED=seed) for seed in "12"]
    assert [process.communicate()[0].split()[0] for process in racing] == ["91", "91"]
    assert project.start(code, PYTHONHASHSEED="3").communicate()[0] == "91 0\n"
    assert {path.suffix for path in project.files()} == {".kernel"}


def test_the_package_s_kernels_have_the_same_stamps_in_another_process(project):
    """A stamp that held an address, or went by the order of imports, would never be met again."""
    modules = [
        module.name
        for package in ("recourse", "separation", "lshaped")
        for module in pkgutil.walk_packages([str(ROOT / package)], f"{package}.")
        if not module.name.endswith("__main__")
    ]
    code = (
        "import importlib, numba\n"
        "from recourse.kernels.stamp import Stamp\n"
        "{}\n"
        "for module in {}:\n"
        "    for name, value in list(vars(importlib.import_module(module)).items()):\n"
        "        if isinstance(value, numba.core.dispatcher.Dispatcher):\n"
        "            print(module, name, Stamp(value).digest)"
    )
    fresh = project.start(code.format("", modules), PYTHONHASHSEED="1")
    used = project.start(code.format("small(0)", modules[::-1]), PYTHONHASHSEED="2")
    one, other = (sorted(process.communicate()[0].splitlines()) for process in (fresh, used))
    assert len(one) > 100
    assert one == other
