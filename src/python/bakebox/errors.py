"""Converts exceptions to and from the form in which they travel to the engine.

That form holds a diagnostic, with the file and line in the metadata.
"""
from __future__ import annotations

import os
from types import CodeType, TracebackType
from typing import Any, Optional

import bb
from bakebox.long_text import shortened

_OWN_CODE = os.path.dirname(os.path.dirname(__file__)) + '/'
_STANDARD_LIBRARY = os.path.dirname(os.__file__) + '/'
_MAX_FRAMES = 8

#: Set by BAKEBOX_DEBUG.
show_own_frames = False
#: The message of the last exception sent to the engine, and the exception. If it comes back as an
#: ExpansionError, the original is attached to that.
_last_raised: list[Any] = []
_places: dict[CodeType, dict[int, tuple[str, int]]] = {}


def relocate(code: CodeType, places: dict[int, tuple[str, int]]) -> None:
    """Records where each line of `code` was written, for a function with appends or prepends."""
    if places:
        _places[code] = places
        for inner in code.co_consts:
            if isinstance(inner, CodeType):
                relocate(inner, places)


def from_wire(wire: dict[str, Any]) -> Exception:
    error: Exception
    if wire['kind'] == 'skip':
        return bb.parse.SkipRecipe(wire['text'])
    if wire['diagnostic']['code'] == 'fatal':
        error = bb.BBHandledException(wire['text'])
    elif 'chain' in wire:
        error = bb.data_smart.ExpansionError(
            wire['chain'][-1] if wire['chain'] else None, None, wire['text']
        )
        if _last_raised and _last_raised[0] == wire['diagnostic']['message']:
            error.exception = _last_raised[1]
    else:
        error = RuntimeError(wire['text'])
    _last_raised.clear()
    setattr(error, 'bakebox_wire', wire)
    return error


def to_wire(error: BaseException, keep: bool = False) -> dict[str, Any]:
    """Describes an exception for the engine. With `keep`, `from_wire` can recover the original."""
    if isinstance(error, bb.parse.SkipRecipe):
        return {'kind': 'skip', 'text': str(error.args[0]) if error.args else 'skipped'}
    wire: Optional[dict[str, Any]] = getattr(error, 'bakebox_wire', None)
    if wire is None:
        diagnostic = diagnose(error)
        diagnostic['message'] = shortened(diagnostic['message'])
        if keep:
            _last_raised[:] = diagnostic['message'], error
        return {'kind': 'error', 'text': shortened(str(error)), 'diagnostic': diagnostic}
    if 'position' not in wire['diagnostic']:
        frames = _metadata_frames(error.__traceback__)
        if frames:
            wire['diagnostic']['position'] = _position(*frames[-1][:2])
    return wire


def diagnose(error: BaseException) -> dict[str, Any]:
    frames = _metadata_frames(error.__traceback__)
    diagnostic: dict[str, Any] = {
        'code': 'python',
        'message': '%s: %s' % (type(error).__name__, error),
    }
    if isinstance(error, bb.BBHandledException):
        logged = getattr(error, 'logged', '').strip().partition('\n')[0]
        diagnostic = {
            'code': 'fatal',
            'message': str(error) or logged or 'stopped after the error above',
        }
    elif type(error).__module__.startswith('bb.'):
        diagnostic['message'] = str(error)
    if isinstance(error, SyntaxError):
        diagnostic['message'] = 'Python syntax error: %s' % error.msg
        if error.filename and error.lineno and os.path.isabs(error.filename):
            diagnostic['position'] = dict(
                _position(error.filename, error.lineno), column=error.offset or 1
            )
    elif frames:
        diagnostic['position'] = _position(*frames[-1][:2])
    callers = frames[-2::-1][:_MAX_FRAMES] if len(frames) > 1 else []
    diagnostic['details'] = ['called from %s:%d' % frame[:2] for frame in callers]
    if show_own_frames:
        import traceback

        diagnostic['details'] += ''.join(traceback.format_tb(error.__traceback__)).splitlines()
    return diagnostic


def _metadata_frames(trace: Optional[TracebackType]) -> list[tuple[str, int, str]]:
    """The file, line and function of each frame that is in a layer, outermost first."""
    frames = []
    while trace:
        code = trace.tb_frame.f_code
        if os.path.isabs(code.co_filename) and not code.co_filename.startswith(
            (_OWN_CODE, _STANDARD_LIBRARY)
        ):
            file, line = _places.get(code, {}).get(
                trace.tb_lineno, (code.co_filename, trace.tb_lineno)
            )
            frames.append((file, line, code.co_name))
        trace = trace.tb_next
    return frames


def _position(file: str, line: int) -> dict[str, Any]:
    import linecache

    text = linecache.getline(file, line).rstrip()
    return {'file': file, 'line': line, 'text': text} if text else {'file': file, 'line': line}
