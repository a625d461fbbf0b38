"""The names of recipe variants: `[mc:CONFIG:][virtual:VARIANT:]FILE`."""
from __future__ import annotations

import re


def virtualfn2realfn(virtualfn: str) -> tuple[str, str, str]:
    """The file, the variant and the configuration."""
    match = re.fullmatch(r'(?:mc:([^:]*):)?(?:virtual:(.*):)?(.*)', virtualfn, re.DOTALL)
    assert match
    return match[3], match[2] or '', match[1] or ''


def realfn2virtual(realfn: str, cls: str, mc: str) -> str:
    return ('mc:%s:' % mc if mc else '') + ('virtual:%s:' % cls if cls else '') + realfn


def variant2virtual(realfn: str, variant: str) -> str:
    """`variant` is `NAME` or `mc:CONFIG:NAME`."""
    match = re.fullmatch(r'mc:([^:]*):(.*)', variant)
    return (
        realfn2virtual(realfn, match[2], match[1]) if match else realfn2virtual(realfn, variant, '')
    )
