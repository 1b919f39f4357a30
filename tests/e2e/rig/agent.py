"""A browser without script, for tests that need no real one."""

from urllib.parse import urljoin

import lxml.html
import requests
import urllib3.connectionpool

# urllib3 puts percent escapes in upper case, which no browser does and which breaks a Redirect signature.
urllib3.connectionpool._encode_target = lambda target: target


def form_of(response):
    """The first form's address and hidden fields."""
    form = lxml.html.fromstring(response.content).forms[0]
    fields = {field.get("name"): field.get("value") for field in form.xpath(".//input[@type='hidden']")}
    return urljoin(response.url, form.get("action", "")), fields


class Agent(requests.Session):
    def __init__(self):
        super().__init__()
        self.trust_env = False
        self.headers["Accept"] = "text/html"

    def request(self, *arguments, **options):
        return super().request(*arguments, **{"timeout": 30} | options)

    def prepare_request(self, request):
        prepared = super().prepare_request(request)
        if not request.params and request.url.isascii() and " " not in request.url:
            prepared.url = request.url
        return prepared

    def visit(self, url):
        return self.settle(self.get(url))

    def submit(self, response, **filled):
        action, fields = form_of(response)
        return self.settle(self.post(action, data=fields | filled))

    def settle(self, response):
        """Submits a form that would submit itself."""
        return self.submit(response) if ".submit()" in response.text else response

    def sign_in(self, url, user="alice"):
        """Follows a link through the shop's sign-in form, to the next page that waits for a person."""
        response = self.visit(url)
        return self.submit(response, user=user) if 'name="user"' in response.text else response
