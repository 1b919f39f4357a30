"""The real binaries under both clouds' runtime APIs."""

import pytest
from rig.agent import Agent
from rig.gateway import SHAPES, deploy


@pytest.mark.parametrize("shape", [*SHAPES, "alb-multi"])
def test_a_sign_in_completes_with_either_case_of_escapes(site, redis, shape):
    site.configure(replay={"store": "redis", "url": redis.url}).provision()
    deploy(site, shape)
    for lower_case, user in ((False, "alice"), (True, "bob")):
        site.huawei("switches", lower_case_escapes=lower_case)
        page = Agent().sign_in(f"{site.url}/saml/partner/start", user)
        assert (page.status_code, page.url) == (200, f"{site.huawei_url}/console/")
        assert site.huawei("sign-ins")[-1]["attributes"]["xUserId"] == [user]
