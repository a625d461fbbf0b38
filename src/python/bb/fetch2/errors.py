"""The exceptions that layers catch and raise. Their text never holds a credential."""

from __future__ import annotations

from bb.fetch2.redact import redact


class BBFetchException(Exception):
    def __init__(self, message: str, url: str | None = None) -> None:
        self.msg = redact(str(message))
        self.url = url and redact(url)
        super().__init__(self.msg)

    def __repr__(self) -> str:
        # OpenEmbedded reports repr(error), which would otherwise put a many-line message on one
        # line.
        return f'{type(self).__name__}: {self.msg}'


class MalformedUrl(BBFetchException):
    def __init__(self, url: str, message: str = '') -> None:
        super().__init__(
            message or f'{url} is not a URL of the form scheme://host/path;name=value', url
        )


class UntrustedUrl(BBFetchException):
    def __init__(self, url: str, message: str = '') -> None:
        purpose = f' (to {message})' if message else ''
        super().__init__(
            f'the host of {url} is not in BB_ALLOWED_NETWORKS{purpose}. '
            'Add it there, or add an allowed mirror to PREMIRRORS.',
            url,
        )


class NetworkAccess(BBFetchException):
    def __init__(self, url: str, cmd: str, setting: str = 'BB_NO_NETWORK') -> None:
        self.cmd = redact(cmd)
        super().__init__(f'{url} needs the network ({cmd}), which {setting} forbids', url)


class FetchError(BBFetchException):
    def __init__(self, message: str, url: str | None = None) -> None:
        self.reason = redact(str(message))
        super().__init__(f'cannot fetch {url}: {message}' if url else message, url)


class TransientError(FetchError):
    """A failure that may not happen again on a retry."""

    retry_after = 0.0


class SilenceError(TransientError):
    """The server did not answer in time."""


class MissingError(FetchError):
    """The server works, but does not have the file."""


class ChecksumError(FetchError):
    def __init__(self, message: str, url: str | None = None, checksum: str | None = None) -> None:
        self.checksum = checksum
        super().__init__(message, url)


class NoChecksumError(FetchError):
    pass


class UnpackError(BBFetchException):
    def __init__(self, message: str, url: str) -> None:
        super().__init__(f'cannot unpack {url}: {message}', url)


class LocalModificationsError(UnpackError):
    def __init__(self, repodir: str, url: str, git_output: str) -> None:
        super().__init__(
            f'{repodir} has changes that are not committed. Commit or drop them.\n{git_output}', url
        )


class RebaseError(UnpackError):
    def __init__(self, repodir: str, url: str, git_output: str) -> None:
        super().__init__(
            f'the commits in {repodir} conflict with the new revision. '
            f'Rebase by hand.\n{git_output}',
            url,
        )


class NoMethodError(BBFetchException):
    def __init__(self, url: str) -> None:
        from bb.fetch2.registry import SCHEMES

        super().__init__(
            f'no fetcher handles {url}. The built-in schemes are {", ".join(sorted(SCHEMES))}.', url
        )


class MissingParameterError(BBFetchException):
    def __init__(self, missing: str, url: str) -> None:
        self.missing = missing
        super().__init__(f'{url} needs the parameter ;{missing}=', url)


class ParameterError(BBFetchException):
    def __init__(self, message: str, url: str) -> None:
        super().__init__(f'bad URL {url}: {message}', url)


class NonLocalMethod(Exception):
    """A remote URL was met where only local ones were asked for."""
