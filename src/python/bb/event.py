"""Events, and the handlers that metadata registers with `addhandler`."""
from __future__ import annotations

import os
from typing import Any, Callable, ClassVar, NamedTuple, Optional

from bakebox import namespace
from bakebox.channel import channel
from bb.data_smart import DataSmart

Registered, AlreadyRegistered = 10, 14

#: Handlers that Python registered by itself, which live in this process only.
_local_handlers: dict[str, tuple[Callable[..., Any], list[str]]] = {}


class Event:
    #: The attributes that the constructor's arguments fill, in order. Those not given are None.
    fields: ClassVar[tuple[str, ...]] = ()
    data: Optional[DataSmart] = None

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self.pid = os.getpid()
        vars(self).update(dict.fromkeys(self.fields), **dict(zip(self.fields, args)), **kwargs)


def getName(e: Any) -> str:
    return str(getattr(e, '__name__', type(e).__name__))


def _full_name(event: Event) -> str:
    return '%s.%s' % (type(event).__module__, type(event).__name__)


def fire(event: Event, d: Optional[DataSmart]) -> None:
    name = _full_name(event)
    if not channel.is_open:
        return
    if name == 'bb.build.TaskProgress':
        channel.request('progress', getattr(event, 'progress'), getattr(event, 'rate'))
    elif d is not None:
        run_handlers(
            [namespace.register(code) for code in channel.request('handlers', d.handle, name)],
            event,
            d,
        )


def run_handlers(numbers: list[int], event: Event, d: DataSmart) -> None:
    event.data = d
    outer = namespace.GLOBALS.get('d')
    namespace.GLOBALS['d'] = d
    try:
        for number in numbers:
            namespace.function(number)(event, d)
        for handler, mask in list(_local_handlers.values()):
            if not mask or _full_name(event) in mask:
                handler(event, d)
    finally:
        namespace.GLOBALS['d'] = outer


def register(
    name: str, handler: Callable[..., Any], mask: Optional[list[str]] = None, **_: Any
) -> int:
    if name in _local_handlers:
        return AlreadyRegistered
    _local_handlers[name] = (handler, mask or [])
    return Registered


def remove(name: str, handler: Any = None, data: Any = None) -> None:
    _local_handlers.pop(name, None)


def check_for_interrupts(d: Optional[DataSmart] = None) -> None:
    """An interrupted build ends the container, so there is nothing to check."""


def enable_threadlock() -> None:
    """The channel to the engine is always safe for threads."""


def disable_threadlock() -> None:
    """The channel to the engine is always safe for threads."""


class ConfigParsed(Event):
    pass


class MultiConfigParsed(Event):
    fields = ('mcdata',)


class RecipeEvent(Event):
    fields: ClassVar[tuple[str, ...]] = ('fn',)


class RecipePreDeferredInherits(RecipeEvent):
    fields = ('fn', 'inherits')


class RecipePreFinalise(RecipeEvent):
    pass


class RecipePostKeyExpansion(RecipeEvent):
    pass


class RecipeTaskPreProcess(RecipeEvent):
    fields = ('fn', 'tasklist')


class RecipeParsed(RecipeEvent):
    pass


class ParseStarted(Event):
    fields = ('total',)


class ParseCompleted(Event):
    fields = ('cached', 'parsed', 'skipped', 'masked', 'virtuals', 'errors', 'total')


class ParseError(Event):
    fields = ('_msg',)


class BuildBase(Event):
    fields: ClassVar[tuple[str, ...]] = ('total', 'name', 'pkgs', '_failures', '_interrupted')

    def getName(self) -> Any:
        return vars(self)['name']

    def getPkgs(self) -> Any:
        return vars(self)['pkgs']

    def getFailures(self) -> int:
        return int(vars(self)['_failures'] or 0)


class BuildInit(BuildBase):
    def __init__(self, p: Any = ()) -> None:
        super().__init__(None, None, list(p))


class BuildStarted(BuildBase):
    pass


class BuildCompleted(BuildBase):
    pass


class NoProvider(Event):
    fields = ('_item', '_runtime', '_message')

    def getItem(self) -> Any:
        return vars(self)['_item']

    def isRuntime(self) -> bool:
        return bool(vars(self)['_runtime'])

    def __str__(self) -> str:
        return str(vars(self)['_message'])


class DiskFull(Event):
    fields = ('_dev', '_type', '_free', '_mountpoint')


class DiskUsageSample(NamedTuple):
    available_bytes: int
    free_bytes: int
    total_bytes: int


class MonitorDiskEvent(Event):
    def __init__(self, disk_usage: dict[str, Any]) -> None:
        super().__init__()
        self.disk_usage = {place: DiskUsageSample(*sample) for place, sample in disk_usage.items()}


class HeartbeatEvent(Event):
    fields = ('time',)


class ReachableStamps(Event):
    fields = ('stamps',)


class StaleSetSceneTasks(Event):
    fields = ('tasks',)


class TreeDataPreparationStarted(Event):
    pass


class TreeDataPreparationCompleted(Event):
    fields = ('total',)


class NeverFired(Event):
    """An event of BitBake's user interfaces. It exists only so that handlers can test for it."""


class ParseProgress(NeverFired):
    pass


class CacheLoadStarted(NeverFired):
    pass


class CacheLoadCompleted(NeverFired):
    pass


class DepTreeGenerated(NeverFired):
    pass


class MultipleProviders(NeverFired):
    pass


class MetadataEvent(Event):
    fields = ('type', '_localdata')


class ProcessStarted(Event):
    fields = ('processname', 'total')


class ProcessProgress(Event):
    fields = ('processname', 'progress')


class ProcessFinished(Event):
    fields = ('processname',)


class LogExecTTY(Event):
    fields = ('msg', 'prog', 'sleep_delay', 'retries')


class SanityCheck(Event):
    fields = ('generateevents',)


class SanityCheckPassed(Event):
    pass


class SanityCheckFailed(Event):
    fields = ('_msg', '_network_error')


class NetworkTest(Event):
    fields = ('generateevents',)


class NetworkTestPassed(Event):
    pass


class NetworkTestFailed(Event):
    pass
