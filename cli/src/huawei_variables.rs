//! The variables by which Huawei's SDKs and Terraform provider choose whom they act as.

use fedbridge_clouds::huawei::Credentials;

/// Each would have those programs act as somebody else, or somewhere else, than the keys that we give them.
pub(crate) const OUTRANKING: [&str; 33] = [
    "HW_AUTH_TOKEN",
    "OS_AUTH_TOKEN",
    "HW_PROFILE",
    "HW_SHARED_CONFIG_FILE",
    "HUAWEICLOUD_OIDC_PROVIDER_URN",
    "HUAWEICLOUD_SDK_IDP_ID",
    "HUAWEICLOUD_SDK_ID_TOKEN_FILE",
    // These take an agency on top of the keys.
    "HW_ASSUME_ROLE_AGENCY_NAME",
    "HW_ASSUME_ROLE_DOMAIN_ID",
    "HW_ASSUME_ROLE_DOMAIN_NAME",
    "HW_ASSUME_ROLE_DURATION",
    "HW_ASSUME_ROLE_IDP_ID",
    "HW_ASSUME_ROLE_ID_TOKEN",
    "HW_ASSUME_ROLE_ID_TOKEN_FILE",
    "OS_AGENCY_NAME",
    "OS_AGENCY_DOMAIN_NAME",
    "OS_DELEGATED_PROJECT",
    // These name an account or a project, which the keys alone would decide.
    "HW_DOMAIN_ID",
    "HW_DOMAIN_NAME",
    "HW_PROJECT_ID",
    "HW_PROJECT_NAME",
    "HUAWEICLOUD_SDK_DOMAIN_ID",
    "HUAWEICLOUD_SDK_PROJECT_ID",
    "OS_DOMAIN_ID",
    "OS_DOMAIN_NAME",
    "OS_PROJECT_DOMAIN_ID",
    "OS_PROJECT_DOMAIN_NAME",
    "OS_PROJECT_ID",
    "OS_PROJECT_NAME",
    "OS_TENANT_ID",
    "OS_TENANT_NAME",
    "OS_USER_DOMAIN_ID",
    "OS_USER_DOMAIN_NAME",
];

/// What gives the provider these credentials and this project. `None` takes a variable away.
pub(crate) fn for_terraform(
    credentials: &Credentials,
    project_id: Option<&str>,
) -> Vec<(&'static str, Option<String>)> {
    let mut variables = Vec::from(OUTRANKING.map(|name| (name, None)));
    if let Credentials::AccessKey {
        access,
        secret,
        security_token,
        ..
    } = credentials
    {
        let token = security_token
            .as_ref()
            .map(|token| token.expose().to_owned());
        variables.extend([
            ("HW_ACCESS_KEY", Some(access.clone())),
            ("HW_SECRET_KEY", Some(secret.expose().to_owned())),
            ("HW_SECURITY_TOKEN", token),
        ]);
    }
    variables.push(("HW_PROJECT_ID", project_id.map(String::from)));
    variables
}
