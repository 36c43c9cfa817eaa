"""The callbacks of a solve, from objects and from names in plugins."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from lshaped.core.plugins import Plugin, PluginFiles, instantiated, listed, load_plugins, offered
from lshaped.core.problem import Problem
from lshaped.search.callbacks import Callback
from recourse.errors import InputError


def own_code(
    problem: Problem, callbacks: Any, names: str | Sequence[str], files: PluginFiles
) -> tuple[list[Callback], dict[str, Any]]:
    """All callbacks as objects, and the result's ``extensions``."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, such as Problem(instance), not {problem!r}")
    plugins = load_plugins(files, load_plugins(problem.plugin))
    given = [*([callbacks] if isinstance(callbacks, Callback | str) else callbacks), *listed(names)]
    objects = [_as_callback(each, problem, plugins) for each in given]
    called = [each if isinstance(each, str) else each.name for each in given]
    return objects, problem.extensions(called, plugins)


def _as_callback(given: object, problem: Problem, plugins: Sequence[Plugin]) -> Callback:
    """The callback itself, or the one of that name in a plugin. A class there gives a new one."""
    if not isinstance(given, str):
        if not isinstance(given, Callback):
            raise InputError(f"callbacks must be objects of a Callback subclass, not {given!r}")
        return given
    found = offered(plugins, "--callback", given)
    if isinstance(found, type) and issubclass(found, Callback):
        return instantiated(found, "--callback", problem=problem, instance=problem.instance)
    if not isinstance(found, Callback):
        raise InputError(
            f"--callback {given}: {found!r} is no subclass of Callback, nor its object"
        )
    return found
