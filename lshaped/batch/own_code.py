"""The plugins of a batch, and the names that apply to the cases that state none."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from lshaped.core.plugins import (
    PluginFiles,
    is_offered,
    listed,
    load_plugins,
    named_policy,
    offered,
)
from recourse.errors import InputError


@dataclass(frozen=True)
class OwnCode:
    """``files`` has each plugin's path and text. They are read once, so that an edit during the
    run reaches no case."""

    files: tuple[tuple[str, bytes], ...]
    names: dict[str, Any]

    @classmethod
    def of(
        cls,
        plugin: PluginFiles,
        policy: str | None,
        rule: str | Sequence[str] | None,
        callback: str | Sequence[str],
    ) -> OwnCode:
        """Load the plugins and look the names up, so that a fault shows before any case runs."""
        plugins = load_plugins(plugin)
        names = {"policy": policy, "rule": listed(rule), "callback": listed(callback)}
        for option, given in names.items():
            for name in listed(given):
                if not isinstance(name, str):
                    raise InputError(f"a batch takes a {option} by its name in a plugin: {name!r}")
                if option != "policy" or is_offered(plugins, name):
                    offered(plugins, f"--{option}", name)
                else:
                    named_policy(plugins, name)
        return cls(tuple((each.path, each.source) for each in plugins), names)

    def fill_in(self, args: argparse.Namespace) -> None:
        """Give a case the names that it leaves out."""
        for option, given in self.names.items():
            if given and not getattr(args, option, None):
                setattr(args, option, given)
