"""Running Python text in the namespace that the metadata's own functions share."""
from __future__ import annotations

import os
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import CodeType
    from typing import Any, Mapping


def clean_context() -> dict[str, Any]:
    import bb

    return {'os': os, 'bb': bb, 'time': time}


def get_context() -> dict[str, Any]:
    from bakebox.namespace import GLOBALS

    return GLOBALS


def set_context(ctx: Mapping[str, Any]) -> None:
    """Replaces the shared globals in place, because existing functions refer to the dictionary."""
    contents = dict(ctx)
    get_context().clear()
    get_context().update(contents)


def better_compile(
    text: str, file: str, realfile: str, mode: str = 'exec', lineno: int = 0
) -> CodeType:
    """Compiles text that starts after `lineno` lines of `realfile`."""
    try:
        code: CodeType = compile('\n' * lineno + text, realfile, mode)
        return code
    except SyntaxError as error:
        import bb

        bb.error(
            f'{realfile}:{error.lineno}: {error.msg} in {file}\n    {(error.text or "").strip()}'
        )
        raise bb.BBHandledException(error) from error


def simple_exec(code: str | CodeType, context: Mapping[str, Any]) -> None:
    exec(code, get_context(), context)


def better_exec(
    code: str | CodeType,
    context: Mapping[str, Any],
    text: str | None = None,
    realfile: str = '<code>',
    pythonexception: bool = False,
) -> None:
    """Runs code. A failure is logged and raised as BBHandledException.

    With `pythonexception`, the original exception is raised instead.
    """
    import bb

    compiled = better_compile(code, realfile, realfile) if isinstance(code, str) else code
    try:
        simple_exec(compiled, context)
    except Exception as error:
        if pythonexception or _is_for_the_engine(error):
            raise
        import traceback

        place = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename != __file__
        ][-1:]
        where = f'{place[0].filename}:{place[0].lineno}' if place else realfile
        bb.error(f'{where}: {type(error).__name__}: {error}')
        raise bb.BBHandledException(error) from error


def _is_for_the_engine(error: Exception) -> bool:
    import bb.data_smart
    import bb.parse

    return isinstance(
        error, (bb.BBHandledException, bb.parse.SkipRecipe, bb.data_smart.ExpansionError)
    )


def better_eval(
    source: str | CodeType, locals: Mapping[str, Any], extraglobals: Mapping[str, Any] | None = None
) -> Any:
    return eval(
        source, {**get_context(), **extraglobals} if extraglobals else get_context(), locals
    )


def exec_flat_python_func(func: str, *args: Any, **kwargs: Any) -> Any:
    """Calls a `def` function of the metadata by its name."""
    return better_eval(func, {})(*args, **kwargs)
