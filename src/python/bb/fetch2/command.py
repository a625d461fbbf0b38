"""Runs clients such as git and svn.

No shell interprets their arguments, and credentials are passed in the environment.
"""

from __future__ import annotations

import contextlib
import contextvars
import os
import re
import selectors
import shlex
import signal
import subprocess
from typing import IO, TYPE_CHECKING, Any, Callable, Iterator, Mapping, Sequence

from bb.fetch2 import files
from bb.fetch2.errors import FetchError, ParameterError, TransientError
from bb.fetch2.redact import logger, redact

if TYPE_CHECKING:
    from bb.data_smart import DataSmart

_PROXIES = [
    case(f'{kind}_proxy')
    for kind in ('http', 'https', 'ftp', 'ftps', 'all', 'no')
    for case in (str.lower, str.upper)
]
FETCH_EXPORT_VARS = [
    'HOME',
    'PATH',
    *_PROXIES,
    *'''
    GIT_CONFIG_GLOBAL GIT_PROXY_COMMAND GIT_SSH GIT_SSH_COMMAND GIT_SSL_CAINFO GIT_SMART_HTTP
    SSH_AUTH_SOCK SOCKS5_USER SOCKS5_PASSWD P4CONFIG SSL_CERT_FILE SSL_CERT_DIR NODE_EXTRA_CA_CERTS
    GITHUB_TOKEN
    '''.split(),
]

_SYSTEM_PATH = '/usr/local/bin:/usr/bin:/bin'
_TRANSIENT = re.compile(
    r'timed out|connection (was )?reset|early EOF|unexpected disconnect|hung up '
    r'unexpectedly|transfer closed'
    r'|empty reply|closed unexpectedly|(error:?|HTTP( Error)?) (408|429|50[0234])\b',
    re.IGNORECASE,
)
# Multiplies the timeout after the first output, because a client in mid-transfer may print nothing
# for a long time.
_TIMEOUT_FACTOR_ONCE_STARTED = 10
_WITH_SETTINGS = '''
    file=$(mktemp) && trap 'rm -f "$file"' EXIT &&
    printf %s "$BAKEBOX_SETTINGS" > "$file" && env "$0=$file" "$@"
'''

_remote: contextvars.ContextVar[tuple[Sequence[str], str | None] | None]
_remote = contextvars.ContextVar('remote', default=None)


@contextlib.contextmanager
def with_network(paths: Sequence[str] = (), image: str | None = None) -> Iterator[None]:
    """Runs the commands in a `with` block in a fetch container, if this process has no network.

    Of the local files, that container sees only `paths`.
    """
    from bakebox import host

    token = _remote.set(None if host.has_network() else (paths, image))
    try:
        yield
    finally:
        _remote.reset(token)


def get_fetcher_environment(d: DataSmart) -> dict[str, str]:
    """The variables for reaching servers, such as proxies, from the metadata and the host."""
    from bakebox import host

    # A command in a fetch container cannot use this PATH. And in OpenEmbedded PATH contains PV,
    # which may be the very variable that is being expanded.
    names = [name for name in FETCH_EXPORT_VARS if not (_remote.get() and name in ('PATH', 'HOME'))]
    chosen = {name: str(value) for name in names if (value := d.getVar(name))}
    access = dict(host.access_environment())
    if 'BAKEBOX_ACCESS_HOME' in access:
        access['HOME'] = access['BAKEBOX_ACCESS_HOME']
    # For proxies the metadata's value wins, in either case of the name. For the rest the host's
    # wins, because a path that the metadata sets may not exist in a container.
    proxies = {name.lower() for name in chosen if name in _PROXIES}
    return {
        **chosen,
        **access,
        **{
            case(name): chosen.get(name) or chosen[name.upper()]
            for name in proxies
            for case in (str.lower, str.upper)
        },
    }


def environment(d: DataSmart) -> dict[str, str]:
    env = {
        **get_fetcher_environment(d),
        'PSEUDO_DISABLED': '1',
        'LC_ALL': 'C.UTF-8',
        'LANGUAGE': 'en',
    }
    if _remote.get():
        return env
    env = {**os.environ, **env}
    # OpenEmbedded's PATH has only HOSTTOOLS. Adding the system's is safe, as the image is pinned.
    env['PATH'] = f'{env["PATH"]}:{_SYSTEM_PATH}' if env.get('PATH') else _SYSTEM_PATH
    return env


def subprocess_setup() -> None:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)


def operand(value: str, what: str, url: str) -> str:
    """Returns `value`, unless a client could take it for an option. For clients without `--`."""
    if value.startswith('-') or re.search(r'[\x00-\x1f]', value):
        raise ParameterError(
            f'the {what} {value!r} may not start with a dash or hold a control character', url
        )
    return value


def _collect(
    process: subprocess.Popen[bytes], watch: Callable[[str], object] | None, timeout: float | None
) -> tuple[int, str, str]:
    assert process.stdout and process.stderr
    output = {process.stdout.fileno(): bytearray(), process.stderr.fileno(): bytearray()}
    with selectors.DefaultSelector() as selector:
        for descriptor in output:
            selector.register(descriptor, selectors.EVENT_READ)
        while selector.get_map():
            limit = timeout and timeout * (
                _TIMEOUT_FACTOR_ONCE_STARTED if any(output.values()) else 1
            )
            ready = selector.select(limit)
            if not ready:
                process.terminate()
                return 124, '', f'timed out after {limit:g} s of silence'
            for key, _ in ready:
                block = os.read(key.fd, 1 << 16)
                output[key.fd] += block
                if not block:
                    selector.unregister(key.fd)
                elif watch:
                    watch(block.decode(errors='replace'))
    stdout, stderr = output.values()
    return process.wait(), os.fsdecode(bytes(stdout)), stderr.decode(errors='replace')


def _execute(
    argv: list[str],
    env: dict[str, str],
    cwd: str | None,
    watch: Callable[[str], object] | None = None,
    timeout: float | None = None,
) -> tuple[int, str, str]:
    if remote := _remote.get():
        from bakebox import host

        enter = 'HOME=${BAKEBOX_ACCESS_HOME:-/tmp}; export HOME; exec "$@"'
        limit = ['timeout', f'{timeout * _TIMEOUT_FACTOR_ONCE_STARTED:g}'] if timeout else []
        result: tuple[int, str, str] = host.run_networked(
            ['sh', '-c', enter, 'sh', *limit, *argv], env, cwd, paths=remote[0], image=remote[1]
        )
        return result
    try:
        with subprocess.Popen(
            argv,
            env=env,
            cwd=cwd,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        ) as process:
            return _collect(process, watch, timeout)
    except OSError as error:
        return 127, '', str(error)


def _failure(
    shown: str, status: int, stdout: str, stderr: str, secrets: Sequence[str] = ()
) -> FetchError:
    # A progress meter rewrites its line after each carriage return. Keep only the last text.
    lines = [
        line.rstrip('\r').rpartition('\r')[2]
        for line in (stderr.strip() or stdout.strip()).split('\n')
    ]
    details = ''.join(f'\n  {line}' for line in lines[-20:] if line)
    hint = '\nIs that program in the image that runs this task?' if status == 127 else ''
    kind = TransientError if status == 124 or _TRANSIENT.search(details) else FetchError
    return kind(redact(f'`{shown}` failed with status {status}:{details}{hint}', secrets))


class Tool:
    """A client program, such as git.

    FETCHCMD_<key> replaces it if set. That is a command line from the metadata, so a shell runs it.
    """

    def __init__(
        self, d: DataSmart, program: str, key: str | None = None, options: Sequence[str] = ()
    ) -> None:
        self.custom: str | None = d.getVar(f'FETCHCMD_{key}') if key else None
        self._name = self.custom or program
        self._prefix = [
            *(['sh', '-c', f'{self.custom} "$@"', program] if self.custom else [program]),
            *options,
        ]
        self.env = environment(d)
        #: Text to hide wherever the program repeats it.
        self.secrets: list[str] = []
        #: What the program reads from its input.
        self.input: str | None = None
        #: The name of an environment variable, such as WGETRC, and some text. The text is written
        #: to a temporary file, and the variable is set to that file's path.
        self.settings: tuple[str, str] | None = None

    def attempt(
        self,
        *args: str,
        cwd: str | None = None,
        env: Mapping[str, str] | None = None,
        watch: Callable[[str], object] | None = None,
        timeout: float | None = None,
    ) -> tuple[int, str, str]:
        """Runs the program, and returns its exit status, stdout and stderr."""
        logger.debug('Running %s', redact(f'{self._name} {shlex.join(args)}', self.secrets))
        argv, variables = [*self._prefix, *args], {**self.env, **(env or {})}
        if self.input is not None:
            argv = ['sh', '-c', 'printf %s "$BAKEBOX_INPUT" | "$@"', 'sh', *argv]
            variables['BAKEBOX_INPUT'] = self.input
        if self.settings:
            argv = ['sh', '-c', _WITH_SETTINGS, self.settings[0], *argv]
            variables['BAKEBOX_SETTINGS'] = self.settings[1]
        return _execute(argv, variables, cwd, watch, timeout)

    def run(self, *args: str, **options: Any) -> str:
        """Runs the program and returns its output. If it fails, raises with its error output."""
        status, stdout, stderr = self.attempt(*args, **options)
        if status:
            raise _failure(f'{self._name} {shlex.join(args)}', status, stdout, stderr, self.secrets)
        return stdout

    def succeeds(self, *args: str, **options: Any) -> bool:
        status, stdout, stderr = self.attempt(*args, **options)
        if status == 127:
            raise _failure(self._name, status, stdout, stderr, self.secrets)
        return status == 0


def runfetchcmd(
    cmd: str | Sequence[str],
    d: DataSmart,
    quiet: bool = False,
    cleanup: Sequence[str] | None = None,
    log: IO[str] | None = None,
    workdir: str | None = None,
) -> str:
    """Runs a layer's command in the fetcher's environment. If it fails, deletes `cleanup`."""
    argv = ['sh', '-c', cmd] if isinstance(cmd, str) else list(cmd)
    shown = cmd if isinstance(cmd, str) else shlex.join(cmd)
    logger.debug('Running %s', shown)
    status, stdout, stderr = _execute(
        argv, environment(d), workdir, lambda text: log and log.write(redact(text))
    )
    if status:
        files.remove(*cleanup or ())
        raise _failure(shown, status, stdout, stderr)
    return stdout
