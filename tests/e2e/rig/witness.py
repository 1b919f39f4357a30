"""Has one of Huawei's SDKs send again what fedbridge sent, and read what the simulator answered."""

import importlib
import json
import re
from urllib.parse import parse_qsl, urlsplit

from huaweicloudsdkcore.auth.credentials import GlobalCredentials
from huaweicloudsdkcore.exceptions.exceptions import ServiceResponseException
from huaweicloudsdkcore.utils.http_utils import sanitize_for_serialization

from rig.site import ACCOUNT_ID
from rig.tap import Tap
from rig.vendors import huawei_authorization

SCALARS = {"str": str, "int": int, "bool": bool, "object": object}


class Witness:
    """`package` is such as `huaweicloudsdkiam.v3`, and `client` the name of its client's class."""

    def __init__(self, package, client):
        self.sdk = importlib.import_module(package)
        self.client = getattr(self.sdk, client)
        self.operations = []
        for name in dir(self.client):
            if found := re.fullmatch(r"_(\w+)_http_info", name):
                kind = found[1].title().replace("_", "") + "Request"
                request = getattr(self.sdk, kind, None)
                if request:
                    info = getattr(self.client, name)(request())
                    pattern = re.sub(r"\{(\w+)\}", r"(?P<\1>[^/]+)", info["resource_path"])
                    self.operations.append((info["method"], pattern, found[1], request))

    def confirm(self, exchange, key):
        """Returns the name of the SDK's operation, and its model of the answer or the error that it raised."""
        sent, status, answer = exchange
        assert sent.headers["authorization"] == huawei_authorization(sent, key)
        name, request = self._request_like(sent)
        with Tap(intercept=lambda _: (status, answer, ("content-type", "application/json"))) as tap:
            credentials = GlobalCredentials(key["access"], key["secret"], sent.headers.get("x-domain-id", ACCOUNT_ID))
            client = self.client.new_builder().with_credentials(credentials).with_endpoints([tap.url]).build()
            try:
                read = getattr(client, name)(request)
            except ServiceResponseException as error:
                read = error
            (theirs,) = tap.take()
        assert _parts(theirs) == _parts(sent)
        if status >= 400:
            assert (read.status_code, read.error_msg in answer.decode()) == (status, True)
        elif answer:
            lost = _lost(json.loads(answer), sanitize_for_serialization(read))
            assert not lost, f"{name} has no {lost}"
        return name, read

    def _request_like(self, sent):
        _, path, query, body = _parts(sent)
        faults = []
        for method, pattern, name, kind in self.operations:
            if method == sent.method and (found := re.fullmatch(pattern, path)):
                # The SDK fills in the account's ID itself, where the request has no field for it.
                given = {field: text for field, text in found.groupdict().items() if field in kind.attribute_map}
                try:
                    return name, self._model(kind.__name__, given | query | ({"body": body} if sent.body else {}), True)
                except (KeyError, TypeError) as fault:
                    faults.append(f"{name}: {fault!r}")
        raise AssertionError(f"the SDK cannot send {sent.method} {sent.target} {body}: {faults}")

    def _model(self, kind, value, is_from_url=False):
        """Fails on a field that the SDK does not know, or one of another type."""
        if kind in SCALARS:
            if not is_from_url and not isinstance(value, SCALARS[kind]):
                raise TypeError(f"{value!r} is no {kind}")
            return value
        if inner := re.fullmatch(r"list\[(.+)\]", kind):
            return [self._model(inner[1], item) for item in value]
        if inner := re.fullmatch(r"dict\(str, (.+)\)", kind):
            return {name: self._model(inner[1], item) for name, item in value.items()}
        model = getattr(self.sdk, kind)
        names = {wire: own for own, wire in model.attribute_map.items()}
        is_request = kind.endswith("Request") and is_from_url
        fields = {names[wire]: item for wire, item in value.items()}
        return model(**{own: self._model(model.openapi_types[own], item, is_request) for own, item in fields.items()})


def _parts(request):
    url = urlsplit(request.target)
    return request.method, url.path, dict(parse_qsl(url.query)), json.loads(request.body or "null")


def _lost(answer, read, path=""):
    """The places in the answer that the SDK's model does not hold."""
    if isinstance(answer, dict) and isinstance(read, dict):
        return [place for name, item in answer.items() for place in _lost(item, read.get(name), f"{path}/{name}")]
    if isinstance(answer, list) and isinstance(read, list) and len(answer) == len(read):
        return [place for pair in zip(answer, read, strict=True) for place in _lost(*pair, path)]
    return [] if answer == read else [path]
