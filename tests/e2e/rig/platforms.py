"""A CI platform on loopback: it publishes its key, and gives tokens, which PyJWT signs, as GitHub Actions does."""

import contextlib
import http.server
import json
import time
from urllib.parse import parse_qs, urlsplit

import jwt

from rig.tls import running
from rig.wiki import rsa_key

GITHUB_JOB = {
    "sub": "repo:acme/pay:environment:prod",
    "repository": "acme/pay",
    "repository_id": "4211",
    "environment": "prod",
    "ref": "refs/heads/main",
    "event_name": "push",
    "run_id": "9001",
}
GITLAB_JOB = {
    "sub": "project_path:acme/pay:ref_type:branch:ref:main",
    "project_path": "acme/pay",
    "project_id": "20",
    "ref": "main",
    "ref_type": "branch",
    "ref_protected": "true",
    "pipeline_id": "574",
}
POD = {"sub": "system:serviceaccount:pay:backup", "kubernetes.io": {"namespace": "pay", "pod": {"name": "backup-7"}}}


class Platform(contextlib.ExitStack):
    def __init__(self, name, job):
        super().__init__()
        self.job, self._key, platform = job, rsa_key(name), self

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_GET(self):
                answer = platform._answer(self.path, self.headers["Authorization"])
                self.send_response(200 if answer else 401)
                self.end_headers()
                self.wfile.write(json.dumps(answer).encode())

            def log_message(self, *_):
                pass

        server = self.enter_context(running(http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)))
        self.url = f"http://127.0.0.1:{server.server_port}"
        self.github_variables = {
            "GITHUB_ACTIONS": "true",
            "ACTIONS_ID_TOKEN_REQUEST_URL": f"{self.url}/token?api-version=2.0",
            "ACTIONS_ID_TOKEN_REQUEST_TOKEN": "the-runners-own",
        }

    def token(self, audience, **changes):
        now = int(time.time())
        usual = {"iss": self.url, "aud": audience, "iat": now, "nbf": now, "exp": now + 600}
        return jwt.encode(usual | self.job | changes, self._key, "RS256", {"kid": "1"})

    def _answer(self, target, authorization):
        path, query = urlsplit(target).path, parse_qs(urlsplit(target).query)
        if path == "/token":
            is_runner = authorization == "Bearer the-runners-own" and query["api-version"] == ["2.0"]
            return is_runner and {"value": self.token(query["audience"][0])}
        if path == "/keys":
            return {"keys": [jwt.algorithms.RSAAlgorithm.to_jwk(self._key.public_key(), as_dict=True) | {"kid": "1"}]}
        return {"issuer": self.url, "jwks_uri": f"{self.url}/keys"}
