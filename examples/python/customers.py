"""Creates and looks up a user's Huawei Cloud account through fedbridge, with no Huawei key. See ../README.md."""

import json
import os
import sys
from urllib.parse import quote, urlencode
from urllib.request import Request, urlopen

from handoff import FEDBRIDGE_URL, sign


def reseller_of(user_id: str) -> str | None:
    """STAND-IN: look in your own database for the `bp_id` that your handoff page sends for this user, if any."""
    resellers: dict[str, str] = json.loads(os.environ.get("RESELLERS", "{}"))
    return resellers.get(user_id)


def ask(method: str, app: str, user_id: str, query: str = "") -> dict[str, object]:
    """Add `groups` and `acr` to the claims if the app asks for them."""
    # Huawei lists a reseller's customer only under that reseller, so without `bp_id` they would never be found.
    token = sign({"sub": user_id, "aud": FEDBRIDGE_URL, "scope": "customer", "bp_id": reseller_of(user_id)})
    url = f"{FEDBRIDGE_URL}/customers/{quote(app)}{query}"
    with urlopen(Request(url, headers={"Authorization": f"Bearer {token}"}, method=method), timeout=30) as answer:
        return dict(json.load(answer))


def create_account(app: str, user_id: str) -> dict[str, object]:
    """Safe to repeat after any failure: one user never gets two accounts."""
    return ask("POST", app, user_id)


def is_linked(app: str, user_id: str, account_id: str) -> bool:
    return ask("GET", app, user_id, "?" + urlencode({"account_id": account_id}))["linked"] is True


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit("Usage: customers.py APP USER_ID")
    print(json.dumps(create_account(sys.argv[1], sys.argv[2])))
