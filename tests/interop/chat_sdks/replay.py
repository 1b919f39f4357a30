"""Makes a sign-in's calls through a chat product's SDK, and prints what the SDK read from the answers.

Usage: replay.py KIND, with the simulator's address, the app, a code and its verifier as JSON on standard input.
"""

import json
import sys
from types import SimpleNamespace


def feishu(given):
    import lark_oapi as lark
    from lark_oapi.api.authen.v1 import GetUserInfoRequest
    from lark_oapi.api.contact.v3 import GetUserRequest, MemberBelongGroupRequest
    from lark_oapi.api.tenant.v2 import QueryTenantRequest

    builder = lark.Client.builder().app_id(given.client_id).app_secret(given.secret).enable_set_token(True)
    client = builder.domain(given.url).oauth_base_url(given.url).build()
    granted = client.access_token.retrieve_by_authorization_code(given.code, given.redirect_uri, given.verifier)
    as_user = lark.RequestOption.builder().user_access_token(granted.access_token).build()
    who = client.authen.v1.user_info.get(GetUserInfoRequest.builder().build(), as_user).data
    client = lark.Client.builder().app_id(given.client_id).app_secret(given.secret).domain(given.url).build()
    asked = GetUserRequest.builder().user_id(who.union_id).user_id_type("union_id")
    user = client.contact.v3.user.get(asked.department_id_type("open_department_id").build()).data.user
    asked = MemberBelongGroupRequest.builder().member_id(who.union_id).member_id_type("union_id").page_size(1000)
    page = client.contact.v3.group.member_belong(asked.build()).data
    tenant = client.tenant.v2.tenant.query(QueryTenantRequest.builder().build()).data.tenant
    status = user.status
    is_current = status.is_activated and not (
        status.is_frozen or status.is_resigned or status.is_exited or status.is_unjoin
    )
    groups = user.department_ids + page.group_list
    return [who.union_id, who.tenant_key, tenant.tenant_key, is_current, user.enterprise_email, groups, page.has_more]


def dingtalk(given):
    from alibabacloud_dingtalk.contact_1_0 import client as contact
    from alibabacloud_dingtalk.contact_1_0.models import GetUserHeaders
    from alibabacloud_dingtalk.oauth2_1_0 import client as oauth
    from alibabacloud_dingtalk.oauth2_1_0.models import GetTokenRequest, GetUserTokenRequest
    from alibabacloud_tea_openapi.models import Config
    from alibabacloud_tea_util.models import RuntimeOptions

    config = Config(protocol="http", endpoint=given.url.removeprefix("http://"))
    app = {"client_id": given.client_id, "client_secret": given.secret}
    asked = GetUserTokenRequest(**app, code=given.code, grant_type="authorization_code")
    granted = oauth.Client(config).get_user_token(asked).body
    headers = GetUserHeaders(x_acs_dingtalk_access_token=granted.access_token)
    who = contact.Client(config).get_user_with_options("me", headers, RuntimeOptions()).body
    own = oauth.Client(config).get_token(given.organization, GetTokenRequest(**app, grant_type="client_credentials"))
    return [who.union_id, granted.corp_id, own.body.expires_in, bool(own.body.access_token)]


if __name__ == "__main__":
    print(json.dumps({"feishu": feishu, "dingtalk": dingtalk}[sys.argv[1]](SimpleNamespace(**json.load(sys.stdin)))))
