"""A user's Python files, and the policies, rules and callbacks that they offer by name.

Only ``load_plugins`` runs a file, and only ``--plugin`` and the keyword ``plugin`` lead to it. A
name may come from a table or a settings file, so it reaches only what a plugin itself offers.
"""

from __future__ import annotations

import dataclasses
import difflib
import hashlib
import importlib.util
import inspect
import linecache
import os
import sys
import traceback
import types
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from recourse.errors import InputError
from recourse.policies import CustomPolicy, LegThresholdPolicy, ThresholdPolicy, parse_policy
from recourse.policy import Policy
from recourse.rules.checks import CustomRule, RouteCheck, RouteRule
from recourse.setting import Setting

_WRAPPERS = (CustomPolicy, LegThresholdPolicy, ThresholdPolicy, CustomRule)


class Plugin:
    """A file that has been run as a module. It is pickled as its text, and so needs no disk."""

    def __init__(self, path: str, source: bytes) -> None:
        self.path, self.source = path, source
        self.checksum = hashlib.sha256(source).hexdigest()
        self.module = types.ModuleType(f"lshaped_plugin_{self.checksum[:16]}")
        self.module.__file__ = path
        sys.modules[self.module.__name__] = self.module  # dataclasses and numba look for it there
        try:
            code = compile(source, path, "exec", dont_inherit=True)
            lines = importlib.util.decode_source(source).splitlines(keepends=True)
            linecache.cache[path] = len(source), None, lines, path  # for tracebacks
            exec(code, vars(self.module))
        except (Exception, SystemExit) as error:
            raise InputError(self._cause(error)) from error

    def __reduce__(self) -> tuple[type, tuple[str, bytes]]:
        return Plugin, (self.path, self.source)

    def __repr__(self) -> str:
        return f"<plugin {self.path}>"

    def record(self) -> dict[str, str]:
        """As a result file has it."""
        return {"name": Path(self.path).name, "sha256": self.checksum}

    def offers(self) -> dict[str, Any]:
        """Its objects, and the functions and classes that it defines. Of imported classes only
        ours count, such as a callback from the user's own package."""
        return {
            name: value
            for name, value in vars(self.module).items()
            if not name.startswith("__")
            and not inspect.ismodule(value)
            and (
                not (inspect.isroutine(value) or inspect.isclass(value))
                or getattr(value, "__module__", None) == self.module.__name__
                or _extends_ours(value)
            )
        }

    def _cause(self, error: BaseException) -> str:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == self.path]
        cause = str(error)
        if isinstance(error, SyntaxError) and error.filename == self.path:
            lines, cause = [error.lineno], error.msg
        place = f"{self.path}, line {lines[-1]}" if lines else self.path
        return f"{place}: the plugin cannot be loaded: {type(error).__name__}: {cause}"


PluginFiles = str | os.PathLike[str] | Sequence[str | os.PathLike[str] | Plugin] | None


@dataclass(frozen=True)
class NamedRule:
    """A plugin's route rule, under the name that it has there."""

    name: str
    rule: RouteRule

    def bind(self, setting: Setting) -> RouteCheck:
        return self.rule.bind(setting)


def load_plugins(files: PluginFiles, loaded: Iterable[Plugin] = ()) -> tuple[Plugin, ...]:
    """Those that are ``loaded``, and the files, each of which is run once."""
    plugins = {plugin.source: plugin for plugin in loaded}
    for file in listed(files):
        if isinstance(file, Plugin):
            plugins.setdefault(file.source, file)
            continue
        if not isinstance(file, str | os.PathLike):
            raise InputError(f"a plugin is the path of a Python file, not {file!r}")
        try:
            source = Path(file).read_bytes()
        except OSError as error:
            raise InputError(f"cannot read the plugin {file}: {error.strerror}") from None
        if source not in plugins:
            plugins[source] = Plugin(os.fspath(file), source)
    return tuple(plugins.values())


def listed(values: Any) -> list[Any]:
    """One value, several or None, as a list."""
    return [] if values is None else list(values) if isinstance(values, list | tuple) else [values]


def named_policy(plugins: Sequence[Plugin], name: str, **context: Any) -> Policy:
    """The built-in policy of that name, or a plugin's."""
    own = is_offered(plugins, name)
    try:
        policy = parse_policy(name)
    except InputError as error:
        if not plugins:
            raise
        if not own:
            raise InputError(f"{error}; and {_missing(plugins, name)}") from None
    else:
        if own:
            raise InputError(f"--policy {name} is both built in and in a plugin; rename that one")
        return policy
    return _part(plugins, "--policy", name, Policy, CustomPolicy, context)


def named_rule(plugins: Sequence[Plugin], name: str, **context: Any) -> NamedRule:
    """A plugin's route rule."""
    return NamedRule(name, _part(plugins, "--rule", name, RouteRule, CustomRule, context))


def is_offered(plugins: Sequence[Plugin], name: str) -> bool:
    return any(name in plugin.offers() for plugin in plugins)


def offered(plugins: Sequence[Plugin], flag: str, name: str) -> Any:
    """What one of the plugins has under that name."""
    found = {id(p.offers()[name]): p for p in plugins if name in p.offers()}
    if not found:
        raise InputError(f"{flag} {name}: {_missing(plugins, name)}")
    if len(found) > 1:
        paths = " and ".join(plugin.path for plugin in found.values())
        raise InputError(f"{flag} {name} is in both {paths}; rename one")
    return found.popitem()[1].offers()[name]


def instantiated(kind: type, flag: str, **context: Any) -> Any:
    """An object of a user's class, whose constructor gets what it names of ``context``."""
    signature = inspect.signature(kind)
    given = {name: value for name, value in context.items() if name in signature.parameters}
    try:
        signature.bind(**given)
    except TypeError as error:
        raise InputError(
            f"{flag} {kind.__name__}: {error}; the class may ask for {' or '.join(context)}, "
            "or the plugin may make the object itself"
        ) from None
    return kind(**given)


def own_name(part: Any) -> str | None:
    """What a result calls a user's policy or rule. None for a built-in one."""
    if isinstance(part, _WRAPPERS):
        function = getattr(part, dataclasses.fields(part)[0].name)
        return getattr(function, "__name__", part.name) if _is_unnamed(part) else part.name
    if type(part).__module__.startswith("recourse."):
        return None
    return str(getattr(part, "name", type(part).__name__))


def _part(
    plugins: Sequence[Plugin], flag: str, name: str, kind: Any, wrap: Any, context: dict[str, Any]
) -> Any:
    """An object of the protocol ``kind``, which ``wrap`` makes of a function."""
    part = offered(plugins, flag, name)
    if inspect.isclass(part) and {"bind", "__call__"} & set(dir(part)):
        part = instantiated(part, flag, **context)
    if callable(part) and not inspect.isclass(part) and not isinstance(part, kind):
        part = wrap(part)
    other_kind = isinstance(part, _WRAPPERS) and isinstance(part, CustomRule) != (kind is RouteRule)
    if not isinstance(part, kind) or other_kind:
        what = "a route rule" if kind is RouteRule else "a policy"
        raise InputError(f"{flag} {name}: {part!r} is neither {what} nor a function of a route")
    unnamed = isinstance(part, _WRAPPERS) and _is_unnamed(part)
    return dataclasses.replace(part, name=name) if unnamed else part


def _is_unnamed(wrapper: Any) -> bool:
    return bool(wrapper.name == type(wrapper).name)


def _extends_ours(value: Any) -> bool:
    bases = getattr(value, "__mro__", ())
    return any(base.__module__.partition(".")[0] in ("lshaped", "recourse") for base in bases)


def _missing(plugins: Sequence[Plugin], name: str) -> str:
    if not plugins:
        return "no plugin is loaded; give the file that defines it with --plugin FILE.py"
    close = difflib.get_close_matches(str(name), [n for p in plugins for n in p.offers()], 1)
    paths = " or ".join(plugin.path for plugin in plugins)
    return f"{name!r} is not defined in {paths}" + "".join(f"; did you mean {n}?" for n in close)
