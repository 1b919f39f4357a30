"""An operator who runs `fedbridge iam` through a tap, and a colleague who changes IAM by hand with Huawei's SDK."""

import json

from huaweicloudsdkiam import v3 as iam

from rig.agent import Agent
from rig.site import ACCOUNT_ID, merged
from rig.tap import Tap
from rig.vendors import iam_client
from rig.witness import Witness

SETTINGS = {
    "saml": {"key_bits": 2048},
    "meeting": None,
    "apps": {"partner": None, "staff": {"released_groups": ["staff"]}},
    "broker": {"agencies": {"operator": ["staff"]}},
    "iam": {"agencies": {"operator": ["ECS FullAccess"]}, "groups": {"staff": ["Tenant Guest"]}},
}


def prepare(site, **changes):
    site.tap = site.enter_context(Tap(site.ports["huawei"]))
    site.admin = site.huawei("user", name="admin")
    site.variables |= {"HW_ACCESS_KEY": site.admin["access"], "HW_SECRET_KEY": site.admin["secret"]}
    change(site, **changes).cli("keys", "init")
    site.cli("keys", "set", "handoff", stdin=site.handoff)
    return site


def change(site, **changes):
    return site.configure(**merged(SETTINGS | {"huawei": {"iam_url": site.tap.url}}, changes))


def run(site, *arguments, status=0, **variables):
    """What it printed, and the calls that write."""
    site.tap.take()
    done = site.cli("iam", *arguments, check=False, **variables)
    assert done.returncode == status, done.stdout + done.stderr
    writes = [request for request in site.tap.take() if is_write(request)]
    # A right of the broker's goes as soon as the settings do. All else needs --prune.
    deleted = [sent.target for sent in writes if sent.method == "DELETE" and "/groups/" not in sent.target]
    assert "--prune" in arguments or not deleted or {path.split("/")[-1] for path in deleted} <= registers(site)
    return done.stdout + done.stderr, writes


def registers(site):
    """The IDs of the policies that only list the accounts. One that has become empty goes at once."""
    made = (body for sent, status, body in site.tap.exchanges if status == 201 and b"-accounts-" in sent.body)
    return {json.loads(body)["role"]["id"] for body in made}


def is_write(request):
    return request.method != "GET" and not request.target.endswith("/securitytokens")


def cut_at(site, number, is_carried_out):
    """Every call fails from that write on, counting from 0. Returns the list of writes, which grows."""
    seen = []

    def cut(request):
        seen.extend([request] * is_write(request))
        if len(seen) <= number:
            return None
        if is_carried_out and seen[number] is request:
            site.tap.forward(request)
        return 502, b"cut"

    site.tap.intercept = cut
    return seen


def steps(text, *labels):
    """The lines of a plan or of its apply that have one of these labels."""
    return [line for line in text.splitlines() if line.strip() and line.split()[0] in labels]


def differences(text):
    return [" ".join(line.split()) for line in steps(text, "+", "-", "~")]


def apply(site, *flags):
    text, writes = run(site, "apply", "--yes", *flags)
    again, more = run(site, "apply", "--yes")
    assert (steps(again, "+", "~", "done"), more) == ([], [])
    return text, writes


def agencies(client, account_id=ACCOUNT_ID):
    """Their IDs, by name."""
    listed = client.list_agencies(iam.ListAgenciesRequest(domain_id=account_id, page=1, per_page=50)).agencies
    return {agency.name: agency.id for agency in listed}


def policy_id(client, name):
    request = iam.KeystoneListPermissionsRequest(page=1, per_page=300)
    (found,) = (role.id for role in client.keystone_list_permissions(request).roles if role.display_name == name)
    return found


def grant(client, agency, policy, account_id=ACCOUNT_ID):
    ids = agencies(client, account_id)[agency], account_id, policy_id(client, policy)
    client.associate_agency_with_all_projects_permission(iam.AssociateAgencyWithAllProjectsPermissionRequest(*ids))


def policy_for(site, agency_id):
    """A policy in the broker's account, made by hand, that names the agency."""
    resource = iam.AgencyPolicyResource([f"/iam/agencies/{agency_id}"])
    policy = iam.AgencyPolicy("1.1", [iam.AgencyPolicyStatement(["iam:agencies:assume"], "Allow", resource)])
    role = iam.AgencyPolicyRoleOption(display_name="by-hand", type="AX", description="Made by Ann", policy=policy)
    request = iam.CreateAgencyCustomPolicyRequest(iam.CreateAgencyCustomPolicyRequestBody(role))
    iam_client(site, site.admin).create_agency_custom_policy(request)


def granted(site, agency):
    client = iam_client(site, site.admin)
    request = iam.ListAllProjectsPermissionsForAgencyRequest(domain_id=ACCOUNT_ID, agency_id=agencies(client)[agency])
    return len(client.list_all_projects_permissions_for_agency(request).roles)


def group_with(site, name, user):
    client = iam_client(site, site.admin)
    body = iam.KeystoneCreateGroupRequestBody(iam.KeystoneCreateGroupOption(name=name))
    group = client.keystone_create_group(iam.KeystoneCreateGroupRequest(body)).group
    client.keystone_add_user_to_group(
        iam.KeystoneAddUserToGroupRequest(group.id, site.huawei("user", name=user)["user_id"])
    )


def witnessed(site):
    """The SDK's names for the operator's calls so far, each of which it has sent again."""
    witness = Witness("huaweicloudsdkiam.v3", "IamClient")
    own = [exchange for exchange in site.tap.exchanges if site.admin["access"] in exchange[0].headers["authorization"]]
    distinct = {(sent.method, sent.target, sent.body, *rest): (sent, *rest) for sent, *rest in own}
    return {witness.confirm(exchange, site.admin)[0] for exchange in distinct.values()}


def link(site, claims=None, **order):
    headers = site.bearer("console", **claims or {})
    return Agent().post(f"{site.url}/federation/url", json=order, headers=headers).status_code


def broker_key(site):
    return json.loads((site.folder / "secrets/fedbridge-broker.json").read_text())["keys"][0]["material"]["access_key"]
