"""An HTTP server on loopback that records each request, and passes it to another server or answers it itself."""

import contextlib
import http.client
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from rig.gateway import Request
from rig.tls import running


class Tap(contextlib.ExitStack):
    """`intercept(request)` may wait, and may return a status, a body and headers. Header names are in lower case.

    The backend gets one request at a time, because moto's conditional writes, unlike AWS's, are not atomic.
    """

    def __init__(self, backend_port=None, intercept=None, keeps_connections=False, connect=http.client.HTTPConnection):
        super().__init__()
        self.requests, self.intercept = [], intercept
        # Each request that the backend answered, with the status and the body.
        self.exchanges = []
        self.connections, self._protocol = [], "HTTP/1.1" if keeps_connections else "HTTP/1.0"
        self._backend_port, self._connect, self._turn = backend_port, connect, threading.Lock()
        server = ThreadingHTTPServer(("127.0.0.1", 0), self._handler())
        server.socket.listen(128)
        self.enter_context(running(server))
        self.url = f"http://127.0.0.1:{server.server_address[1]}"

    def take(self):
        """The requests since the last call."""
        taken, self.requests = self.requests, []
        return taken

    def _answer(self, request):
        self.requests.append(request)
        if own := self.intercept and self.intercept(request):
            return own[0], own[2:], own[1]
        assert self._backend_port, "a tap without a backend must answer every request itself"
        return self.forward(request)

    def forward(self, request):
        backend = self._connect("127.0.0.1", self._backend_port, timeout=60)
        with self._turn, contextlib.closing(backend):
            backend.request(request.method, request.target, request.body or None, request.headers)
            response = backend.getresponse()
            framing = ("content-length", "transfer-encoding", "connection")
            headers = [(name, value) for name, value in response.getheaders() if name.lower() not in framing]
            body = response.read()
            self.exchanges.append((request, response.status, body))
            return response.status, headers, body

    def _handler(self):
        tap = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = tap._protocol

            def handle(self):
                tap.connections.append(self.client_address)
                # A function that is stopped, or gives up on a call, resets its connection.
                with contextlib.suppress(ConnectionError):
                    super().handle()

            def forward(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                sent = {name.lower(): value for name, value in self.headers.items()}
                status, headers, answer = tap._answer(Request(self.command, self.path, sent, body))
                self.send_response_only(status)
                for name, value in [*headers, ("content-length", len(answer))]:
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(answer)

            do_GET = do_HEAD = do_POST = do_PUT = do_PATCH = do_DELETE = forward

            def log_message(self, *_):
                pass

        return Handler
