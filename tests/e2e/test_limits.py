"""Each limit from both sides, under a cap on memory and CPU time. `scripts/load` measures what the refusals cost."""

from datetime import datetime

import pytest
from load.limits import LIMITS, Bench, costly_messages
from rig.gateway import send, start_function
from rig.requester import posted
from rig.site import Site


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("limits")) as site:
        yield Bench(site)


@pytest.mark.parametrize("cloud", ["lambda", "functiongraph"])
@pytest.mark.parametrize("name", LIMITS)
def test_the_limit_is_served_and_more_is_refused(bench, name, cloud):
    limit = LIMITS[name]
    outcomes = [bench.measure(limit, size, cloud).outcome for size in (limit.most, limit.most + limit.step, limit.far)]
    assert outcomes == [limit.served, limit.refusal, limit.refusal]


def test_a_strangers_costly_messages_are_refused(bench):
    for name, message in costly_messages().items():
        assert 400 <= bench.measure(message, 0, "lambda").outcome[0] < 500, name


@pytest.mark.parametrize(
    ("variables", "expected"),
    [({}, [-60, 300]), ({"FEDBRIDGE_SAML__NOT_BEFORE_SECONDS": 5, "FEDBRIDGE_SAML__ASSERTION_SECONDS": 90}, [-5, 90])],
)
def test_an_assertion_lives_as_long_as_the_settings_say(bench, variables, expected):
    with start_function(bench.site, "acs-post", "lambda", **variables) as function:
        assertion = posted(send(function, bench.requester.begin(bench.login)))[0].find("{*}Assertion")
    issued, conditions = datetime.fromisoformat(assertion.get("IssueInstant")), assertion.find("{*}Conditions")
    ends = [datetime.fromisoformat(conditions.get(name)) for name in ("NotBefore", "NotOnOrAfter")]
    assert [(end - issued).total_seconds() for end in ends] == expected
