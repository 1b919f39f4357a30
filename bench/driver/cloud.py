"""What a function needs of AWS, on loopback. It is lean, since its own time counts against the function."""

import json
import socket
import subprocess
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from io import BufferedRWPair
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from .checks import require
from .contender import Process, Program
from .fixtures import Job

Json = dict[str, Any]

# The peers read their keys from files, and have no replay store.
LOCAL_STORES = {"FEDBRIDGE_REPLAY__STORE": "none"}


class Function(Process):
    """One function's process under Lambda's runtime API. `started` is the moment before its spawn."""

    def __init__(self, bootstrap: Path, variables: Mapping[str, str]) -> None:
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.listener.settimeout(60)
        self.stream: BufferedRWPair | None = None
        platform = {
            "AWS_LAMBDA_RUNTIME_API": f"127.0.0.1:{self.listener.getsockname()[1]}",
            "AWS_LAMBDA_FUNCTION_NAME": "bench",
            "AWS_LAMBDA_FUNCTION_MEMORY_SIZE": "128",
            "AWS_LAMBDA_FUNCTION_VERSION": "$LATEST",
        }
        self.started = self.answered = time.perf_counter()
        super().__init__(Program([bootstrap], {**platform, **variables}), subprocess.DEVNULL)

    def __exit__(self, *_: object) -> None:
        super().__exit__()
        self.listener.close()
        if self.stream:
            self.stream.close()

    def invoke(self, event: Json) -> Json:
        """`answered` becomes the moment when the whole answer had arrived."""
        self._receive("/next")
        headers = (
            f"lambda-runtime-aws-request-id: bench\r\nlambda-runtime-deadline-ms: {int(time.time() + 60) * 1000}\r\n"
            "lambda-runtime-invoked-function-arn: arn:aws:lambda:us-east-1:123456789012:function:bench\r\n"
        )
        self._send("200 OK", headers, json.dumps(event))
        body = self._receive("/response")
        self.answered = time.perf_counter()
        self._send("202 Accepted")
        return dict(json.loads(body))

    def micros_to_answer(self) -> float:
        return (self.answered - self.started) * 1e6

    def _receive(self, path_end: str) -> bytes:
        if not self.stream:
            with self.listener.accept()[0] as connection:
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                connection.settimeout(60)
                self.stream = connection.makefile("rwb")
        first, length = self.stream.readline().decode(), 0
        while line := self.stream.readline().strip():
            if line.lower().startswith(b"content-length:"):
                length = int(line.partition(b":")[2])
        body = self.stream.read(length)
        require(f"{path_end} " in first, f"a function sent {first!r} with {body!r}")
        return body

    def _send(self, status: str, headers: str = "", body: str = "") -> None:
        assert self.stream
        self.stream.write(f"HTTP/1.1 {status}\r\n{headers}content-length: {len(body)}\r\n\r\n{body}".encode())
        self.stream.flush()


def event(method: str, path: str, query: str = "", body: str = "", **headers: str) -> Json:
    """As an HTTP API sends it."""
    context = {"stage": "$default", "http": {"method": method, "path": path}}
    return {"rawPath": path, "rawQueryString": query, "headers": headers, "body": body, "requestContext": context}


def login_event(query: str) -> Json:
    return event("GET", "/saml/partner/login", query)


def post_event(job: Job, folder: Path, redirect: Json) -> Json:
    """What the browser brings back from the site."""
    require(redirect["statusCode"] == 302, f"saml-login answered {redirect}")
    fields = dict(parse_qsl(urlsplit(redirect["headers"]["location"]).query))
    token = job.token(folder, aud=fields["return_to"], nonce=fields["nonce"])
    form, cookie = urlencode({"state": fields["state"], "token": token}), redirect["cookies"][0].partition(";")[0]
    return event("POST", "/saml/post", body=form) | {"cookies": [cookie]}


def body_of(answer: Json) -> str:
    require(answer["statusCode"] == 200, f"a function answered {answer}")
    return str(answer["body"])


@dataclass(frozen=True)
class StoreCall:
    action: str
    arrived: float
    answered: float


@contextmanager
def aws_stores(folder: Path, calls: list[StoreCall], delay: float = 0) -> Iterator[dict[str, str]]:
    """Secrets Manager, reading the folder's secrets, and a DynamoDB that takes every write.

    Each answer waits `delay` seconds and is added to `calls`. Yields the variables that point a function here.
    """

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        wbufsize = -1

        def do_POST(self) -> None:
            arrived, action = time.perf_counter(), self.headers["x-amz-target"].rpartition(".")[2]
            order, status, answer = json.loads(self.rfile.read(int(self.headers["content-length"]))), 200, {}
            if action == "GetSecretValue":
                secret = folder / "secrets" / f"{order['SecretId']}.json"
                answer = {"SecretString": secret.read_text(), "VersionId": "1"}
            elif action != "PutItem":
                status = 400
            if delay:
                time.sleep(delay)
            calls.append(StoreCall(action, arrived, time.perf_counter()))
            body = json.dumps(answer).encode()
            self.send_response_only(status)
            self.send_header("content-length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield {
                "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.server_port}",
                "AWS_REGION": "us-east-1",
                "AWS_ACCESS_KEY_ID": "testing",
                "AWS_SECRET_ACCESS_KEY": "testing",
                "AWS_EC2_METADATA_DISABLED": "true",
                "FEDBRIDGE_SECRETS__STORE": "aws",
                "FEDBRIDGE_REPLAY__STORE": "dynamodb",
                "FEDBRIDGE_REPLAY__TABLE": "replay",
            }
        finally:
            server.shutdown()
