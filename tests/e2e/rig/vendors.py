"""Huawei's and Amazon's own SDKs, as clients of the simulator and as judges of the signatures that we send."""

import re
from urllib.parse import parse_qsl

from botocore.auth import SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from huaweicloudsdkcore.auth.credentials import BasicCredentials, GlobalCredentials
from huaweicloudsdkcore.sdk_request import SdkRequest
from huaweicloudsdkcore.signer.signer import Signer
from huaweicloudsdkcsms.v1 import CsmsClient
from huaweicloudsdkiam.v3 import IamClient

from rig.site import ACCOUNT_ID


def iam_client(site, key, account_id=ACCOUNT_ID):
    # Without the account's ID, or below the project's, the SDK would ask Huawei's real IAM for it.
    credentials = GlobalCredentials(key["access"], key["secret"], account_id)
    return IamClient.new_builder().with_credentials(credentials).with_endpoints([site.api_url]).build()


def csms_client(site, key):
    credentials = BasicCredentials(key["access"], key["secret"], key["project_id"])
    credentials.with_security_token(key["securitytoken"])
    return CsmsClient.new_builder().with_credentials(credentials).with_endpoints([site.api_url]).build()


def huawei_variables(key):
    """The simulator's `function-credentials`, as Huawei's tools take them."""
    return {
        "HUAWEICLOUD_SDK_AK": key["access"],
        "HUAWEICLOUD_SDK_SK": key["secret"],
        "HUAWEICLOUD_SDK_SECURITY_TOKEN": key["securitytoken"],
        "HUAWEICLOUD_SDK_PROJECT_ID": key["project_id"],
    }


def signed_headers(request):
    names = re.search("SignedHeaders=([^,]+)", request.headers["authorization"])[1].split(";")
    return {name: request.headers[name] for name in names}


def huawei_authorization(request, key):
    """The header that Huawei's SDK computes for a request that a `Tap` recorded."""
    path, _, query = request.target.partition("?")
    same = SdkRequest(
        request.method,
        host=request.headers["host"],
        resource_path=path,
        query_params=parse_qsl(query, keep_blank_values=True),
        header_params=signed_headers(request),
        body=request.body,
    )
    return Signer(BasicCredentials(key["access"], key["secret"])).sign(same).header_params["Authorization"]


def aws_authorization(request, access, secret, service, region):
    """The header that botocore computes for a request that a `Tap` recorded, at that request's time."""
    url = f"http://{request.headers['host']}{request.target}"
    same = AWSRequest(request.method, url, signed_headers(request), request.body)
    same.context["timestamp"] = request.headers["x-amz-date"]
    signer = SigV4Auth(Credentials(access, secret), service, region)
    signature = signer.signature(signer.string_to_sign(same, signer.canonical_request(same)), same)
    names = signer.signed_headers(signer.headers_to_sign(same))
    return f"AWS4-HMAC-SHA256 Credential={signer.scope(same)}, SignedHeaders={names}, Signature={signature}"
