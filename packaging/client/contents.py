"""Tells hatchling what goes into the client's wheel, all of which is outside this folder."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Contents(BuildHookInterface):
    """The package `entrepot` without the command, the protos, and the licence."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root).parents[1]
        included = {root / "proto": "entrepot/proto", root / "LICENSE": "entrepot/LICENSE"}
        for path in (root / "sdk/entrepot").iterdir():
            if path.name not in ("cli", "__main__.py", "__pycache__"):
                included[path] = f"entrepot/{path.name}"
        build_data["force_include"] |= {str(path): name for path, name in included.items()}
