"""An HTTP client that checks every redirect, and gives each host only its own credentials."""

from __future__ import annotations

import base64
import contextlib
import http.client
import ipaddress
import netrc
import os
import socket
import ssl
import string
from typing import TYPE_CHECKING, Iterator, Mapping
from urllib.parse import SplitResult, quote, unquote, urljoin, urlsplit

from bb.fetch2 import network
from bb.fetch2.command import environment
from bb.fetch2.errors import FetchError, MissingError, SilenceError, TransientError
from bb.fetch2.redact import logger
from bb.fetch2.url import without_userinfo

if TYPE_CHECKING:
    from bb.data_smart import DataSmart

_MAX_REDIRECTS = 20
_TRANSIENT_STATUSES = (408, 429, 500, 502, 503, 504)
_PORTS = {'http': 80, 'https': 443, 'ftp': 21, 'ftps': 990}
Login = tuple[str, str]


class Redirected(Exception):
    """The URL leads to an FTP server, so the caller must use ftp.py."""

    def __init__(self, url: str) -> None:
        self.url = url


def _basic(login: Login) -> str:
    return 'Basic ' + base64.b64encode(':'.join(login).encode()).decode()


def _exempts(entry: str, host: str, port: int) -> bool:
    """Whether an entry of no_proxy covers a host, by name, domain, name and port, or IP range."""
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(host) in ipaddress.ip_network(entry.strip('[]'), strict=False)
    domain = entry.lower().lstrip('*.')
    return entry == '*' or any(
        f'.{name}'.endswith(f'.{domain}') for name in (host, f'{host}:{port}')
    )


@contextlib.contextmanager
def translated_errors(url: str) -> Iterator[None]:
    """Turns network errors into FetchError, or TransientError if a retry may help."""
    try:
        yield
    except ssl.SSLCertVerificationError as error:
        raise FetchError(
            f'its certificate is not trusted ({error.verify_message}). '
            'For a private authority, name its certificate in SSL_CERT_FILE.',
            url,
        ) from None
    except socket.timeout:
        raise SilenceError(
            'the server stayed silent for longer than BAKEBOX_FETCH_TIMEOUT', url
        ) from None
    except (ConnectionRefusedError, socket.gaierror) as error:
        raise FetchError(f'cannot connect: {error.strerror}', url) from None
    except (http.client.InvalidURL, ValueError) as error:
        raise FetchError(f'bad address: {error}', url) from None
    except (ConnectionError, EOFError, ssl.SSLEOFError, http.client.HTTPException) as error:
        raise TransientError(
            f'the connection was cut ({error or type(error).__name__})', url
        ) from None
    except OSError as error:
        raise FetchError(str(error), url) from None


def status_error(response: http.client.HTTPResponse, url: str) -> FetchError:
    message = f'the server answered {response.status} {response.reason}'
    if response.status in (404, 410):
        return MissingError(message, url)
    if response.status not in _TRANSIENT_STATUSES:
        return FetchError(
            message + ('. Give credentials in ~/.netrc.' if response.status == 401 else ''), url
        )
    error = TransientError(message, url)
    pause = response.getheader('Retry-After', '')
    error.retry_after = float(pause) if pause.isdecimal() else 0
    return error


class Client:
    """An HTTP client. `login` is sent only to the first server, unless `trust_redirects` is set."""

    def __init__(
        self,
        d: DataSmart,
        login: Login | None = None,
        trust_redirects: bool = False,
        connections: network.FetchConnectionCache | None = None,
    ) -> None:
        self.d = d
        self.login = login
        self.timeout = network.timeout(d)
        #: Where the last request ended up.
        self.location = ''
        #: Bearer tokens, by host and port.
        self.tokens: dict[str, str] = {}
        self._env = environment(d)
        self._trust_redirects = trust_redirects
        self._connections = connections
        self._cookies: dict[str, dict[str, str]] = {}

    def tls(self) -> ssl.SSLContext:
        context = ssl.create_default_context()
        if self.d.getVar('BB_CHECK_SSL_CERTS') == '0':
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        if os.path.isfile(file := self._env.get('SSL_CERT_FILE', '')):
            context.load_verify_locations(cafile=file)
        if os.path.isdir(directory := self._env.get('SSL_CERT_DIR', '')):
            context.load_verify_locations(capath=directory)
        return context

    def proxy(self, url: SplitResult) -> SplitResult | None:
        def setting(name: str) -> str:
            return self._env.get(name) or self._env.get(name.upper()) or ''

        address = setting(f'{url.scheme}_proxy') or setting('all_proxy')
        exempt = setting('no_proxy').replace(',', ' ').split()
        if not address or any(
            _exempts(entry, url.hostname or '', url.port or _PORTS[url.scheme]) for entry in exempt
        ):
            return None
        proxy = urlsplit(address if '://' in address else f'http://{address}')
        if proxy.scheme != 'http':
            raise FetchError(
                f'{proxy.scheme}:// proxies are not supported for downloads. '
                f'Set {url.scheme}_proxy to an http:// proxy.',
                url.geturl(),
            )
        return proxy

    def netrc_login(self, host: str) -> Login | None:
        path = self._env.get('NETRC') or os.path.join(self._env.get('HOME', '/'), '.netrc')
        try:
            entry = netrc.netrc(path).hosts.get(host)
        except OSError:
            return None
        except (netrc.NetrcParseError, UnicodeError):
            # The parser's own message quotes the file.
            logger.warning('Ignoring .netrc, which has a syntax error')
            return None
        return (entry[0], entry[2] or '') if entry else None

    def _send(
        self, method: str, url: SplitResult, headers: dict[str, str], stack: contextlib.ExitStack
    ) -> http.client.HTTPResponse:
        host, port, proxy = url.hostname or '', url.port or _PORTS[url.scheme], self.proxy(url)
        target = quote((url.path or '/') + (url.query and f'?{url.query}'), safe=string.punctuation)
        peer = (proxy.hostname or '', proxy.port or 80) if proxy else (host, port)
        for_proxy = {}
        if proxy and proxy.username:
            for_proxy['Proxy-Authorization'] = _basic(
                (unquote(proxy.username), unquote(proxy.password or ''))
            )
        if proxy and url.scheme != 'https':
            target, headers = f'{url.scheme}://{url.netloc}{target}', {**headers, **for_proxy}

        cache = self._connections if method == 'HEAD' else None
        key = (f'{url.scheme}://{host}', port)
        if cache and (kept := cache.get_connection(*key)):
            try:
                kept.request(method, target, headers=headers)
                return stack.enter_context(kept.getresponse())  # type: ignore[no-any-return]
            except (OSError, http.client.HTTPException) as error:
                cache.remove_connection(*key)
                if isinstance(error, socket.timeout):
                    raise
        connection = http.client.HTTPConnection(*peer, timeout=self.timeout)
        if url.scheme == 'https':
            connection = http.client.HTTPSConnection(
                *peer, timeout=self.timeout, context=self.tls()
            )
            if proxy:
                connection.set_tunnel(host, port, for_proxy)
        if cache:
            cache.add_connection(*key, connection)
        else:
            stack.callback(connection.close)
        connection.request(method, target, headers=headers)
        return stack.enter_context(connection.getresponse())

    def _exchange(
        self,
        method: str,
        url: SplitResult,
        headers: Mapping[str, str],
        login: Login | None,
        stack: contextlib.ExitStack,
    ) -> http.client.HTTPResponse:
        host = url.hostname or ''
        cookies = self._cookies.setdefault(host, {})
        sent = {
            'User-Agent': self.d.getVar('BB_USER_AGENT') or 'Bakebox',
            'Accept': '*/*',
            **headers,
        }
        if cookies:
            sent['Cookie'] = '; '.join(cookies.values())
        if token := self.tokens.get(url.netloc):
            sent['Authorization'] = f'Bearer {token}'
        elif login := login or self.netrc_login(host):
            sent['Authorization'] = _basic(login)
        response = self._send(method, url, sent, stack)
        # The default entry of .netrc is only for servers that ask.
        if response.status == 401 and not login and (login := self.netrc_login('default')):
            response.close()
            response = self._send(method, url, {**sent, 'Authorization': _basic(login)}, stack)
        for cookie in response.headers.get_all('Set-Cookie') or ():
            cookies[cookie.partition('=')[0]] = cookie.partition(';')[0]
        return response

    @contextlib.contextmanager
    def open(
        self, address: str, method: str = 'GET', headers: Mapping[str, str] | None = None
    ) -> Iterator[http.client.HTTPResponse]:
        """The response at the end of any redirects, whatever its status."""
        address = self.location = without_userinfo(address)
        with translated_errors(address), contextlib.ExitStack() as stack:
            first = urlsplit(address)
            for hop in range(_MAX_REDIRECTS):
                url = urlsplit(self.location)
                if url.scheme not in _PORTS or not url.hostname:
                    raise FetchError(
                        f'it leads to a {url.scheme}: address that cannot be downloaded', address
                    )
                # A redirect's query often holds a token, so it is kept out of messages.
                network.check_network_access(
                    self.d,
                    f'follow a redirect from {address}' if hop else 'download',
                    f'{url.scheme}://{url.netloc}{url.path}',
                )
                if url.scheme == 'ftps' or (url.scheme == 'ftp' and not self.proxy(url)):
                    raise Redirected(self.location)
                upgraded = url.scheme == 'https' and url.hostname == first.hostname and not url.port
                trusted = self._trust_redirects or upgraded or url[:2] == first[:2]
                response = self._exchange(
                    method, url, headers or {}, self.login if trusted else None, stack
                )
                location = response.getheader('Location')
                if response.status not in (301, 302, 303, 307, 308) or not location:
                    yield response
                    return
                response.close()
                escaped = quote(location, safe=string.punctuation, encoding='latin-1')
                self.location = without_userinfo(urljoin(self.location, escaped))
            raise FetchError(f'it redirects more than {_MAX_REDIRECTS} times', address)

    def read(self, address: str, headers: Mapping[str, str] | None = None) -> bytes:
        """A small document, such as an index."""

        def attempt() -> bytes:
            with self.open(address, headers=headers) as response:
                if response.status != 200:
                    raise status_error(response, address)
                return response.read()

        return network.with_retries(self.d, attempt)

    def exists(self, address: str) -> bool:
        # Some servers refuse HEAD and allow GET.
        for method in ('HEAD', 'GET'):
            with self.open(address, method) as response:
                if response.status in (401, *_TRANSIENT_STATUSES):
                    raise status_error(response, address)
                if response.status not in (400, 403, 405, 501):
                    break
        return response.status == 200
