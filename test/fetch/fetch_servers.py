"""A web server on loopback that can be told to misbehave. It is also a proxy and a git host."""

import base64
import http.server
import os
import re
import select
import socket
import ssl
import subprocess
import threading
from urllib.parse import unquote, urlsplit

from fetch_support import sha256


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = 'HTTP/1.1'

    def log_message(self, *args):
        pass

    def reply(self, status, body=b'', headers=None, send=None):
        """With `send`, hangs up after that many bytes."""
        self.send_response(status)
        for name, value in {'Content-Length': len(body), **(headers or {})}.items():
            if value is not None:
                self.send_header(name, str(value))
        self.end_headers()
        if self.command != 'HEAD':
            self.wfile.write(body[:send])
        self.close_connection = self.close_connection or send is not None

    def file(self, body, send=None):
        etag = f'"{sha256(body)}"'
        wanted = re.fullmatch(r'bytes=(\d+)-', self.headers.get('Range', ''))
        if not wanted or self.headers.get('If-Range', etag) != etag:
            return self.reply(200, body, {'ETag': etag}, send)
        start = int(wanted[1])
        if start >= len(body):
            return self.reply(416)
        self.reply(
            206,
            body[start:],
            {'ETag': etag, 'Content-Range': f'bytes {start}-{len(body) - 1}/{len(body)}'},
            send,
        )

    def git(self, path, query):
        env = {
            'PATH': os.environ['PATH'],
            'GIT_PROJECT_ROOT': self.server.git_root,
            'GIT_HTTP_EXPORT_ALL': '1',
            'PATH_INFO': path,
            'QUERY_STRING': query,
            'REQUEST_METHOD': self.command,
            'CONTENT_TYPE': self.headers.get('Content-Type', ''),
            'GIT_PROTOCOL': self.headers.get('Git-Protocol', ''),
            'HTTP_CONTENT_ENCODING': self.headers.get('Content-Encoding', ''),
        }
        output = subprocess.run(
            ['git', 'http-backend'], input=self.body, env=env, capture_output=True
        ).stdout
        head, _, body = output.partition(b'\r\n\r\n')
        headers = dict(line.split(': ', 1) for line in head.decode().split('\r\n'))
        self.reply(int(headers.pop('Status', '200')[:3]), body, headers)

    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        self.body = self.rfile.read(int(self.headers.get('Content-Length', 0)))
        server.seen.append((self.command, self.path, self.headers))
        if server.login and self.headers.get('Authorization') != basic(server.login):
            return self.reply(401, headers={'WWW-Authenticate': 'Basic realm="test"'})
        route = server.routes.get(unquote(url.path))
        if isinstance(route, list):
            route = route.pop(0) if len(route) > 1 else route[0]
        if callable(route):
            route(self)
        elif route is not None:
            self.file(route)
        elif server.git_root:
            self.git(unquote(url.path), url.query)
        else:
            self.reply(404, b'<html>Not found</html>')

    do_HEAD = do_POST = do_GET

    def do_CONNECT(self):
        self.server.seen.append((self.command, self.path, self.headers))
        with socket.create_connection(('127.0.0.1', int(self.path.rpartition(':')[2]))) as far:
            self.send_response(200)
            self.end_headers()
            while block := (source := select.select([far, self.connection], [], [])[0][0]).recv(
                65536
            ):
                (self.connection if source is far else far).sendall(block)
        self.close_connection = True


def basic(login):
    return 'Basic ' + base64.b64encode(login.encode()).decode()


def redirect(location):
    return lambda request: request.reply(302, headers={'Location': location})


class WebServer(http.server.ThreadingHTTPServer):
    """A route is a file's bytes, a function that answers, or a list of those to use in turn."""

    def __init__(self, routes=None, login=None, git_root=None, certificate=None):
        super().__init__(('127.0.0.1', 0), Handler)
        self.routes, self.login, self.git_root = routes or {}, login, git_root and str(git_root)
        self.seen = []
        self.host = f'127.0.0.1:{self.server_port}'
        self.url = f'http{"s" if certificate else ""}://{self.host}'
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            self.socket = context.wrap_socket(self.socket, server_side=True)

    def handle_error(self, request, client_address):
        """Clients hang up on purpose in these tests."""

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *details):
        self.shutdown()
        self.server_close()

    def header(self, name):
        """The value of a header in each request so far."""
        return [headers.get(name) for _, _, headers in self.seen]


def certificate(case):
    """A new self-signed certificate for loopback, with its key in the same file."""
    case.sh(
        'openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj '
        '/CN=test '
        '-addext subjectAltName=IP:127.0.0.1,DNS:localhost -keyout key.pem -out ca.pem; '
        'cat key.pem ca.pem > tls.pem'
    )
    return str(case.root / 'tls.pem')
