"""How overrides are written. The built-in layer imports this module too."""

from __future__ import annotations

from bakebox import release


def is_legacy() -> bool:
    return not release.has('colonOverrides')
