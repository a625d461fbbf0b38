"""Whether overrides are written `A_x` (legacy) or `A:x`. The built-in layer imports this too."""

from __future__ import annotations

from bakebox import release


def is_legacy() -> bool:
    return not release.has('colonOverrides')
