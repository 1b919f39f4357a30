//! Where this process gets its Huawei credentials.

use std::sync::Mutex;

use fedbridge_protocol::keys::Hidden;

use super::credentials::Credentials;
use super::error::SetupError;
use super::instance_keys::InstanceKeys;
use crate::deadline::Deadline;
use crate::sync::lock;
use crate::variables::Variables;

/// The access key, the secret key and the security token, as Huawei's SDKs and its Terraform provider name them.
static VARIABLES: [[&str; 3]; 2] = [
    [
        "HUAWEICLOUD_SDK_AK",
        "HUAWEICLOUD_SDK_SK",
        "HUAWEICLOUD_SDK_SECURITY_TOKEN",
    ],
    ["HW_ACCESS_KEY", "HW_SECRET_KEY", "HW_SECURITY_TOKEN"],
];

/// The credentials of this process: a server's or a function's agency, or else those in the variables.
pub struct OwnCredentials {
    from_variables: Option<Credentials>,
    from_agency: Mutex<Option<Credentials>>,
    from_instance: Option<InstanceKeys>,
}

impl OwnCredentials {
    pub fn new(variables: &Variables) -> Self {
        let from_variables = VARIABLES
            .iter()
            .find_map(|names @ [access, secret, token]| {
                let security_token = variables.get(token).map(Hidden::from);
                Some(Credentials::AccessKey {
                    access: variables.get(access)?.to_owned(),
                    secret: variables.get(secret)?.into(),
                    variables: names.get(..2 + usize::from(security_token.is_some()))?,
                    security_token,
                })
            });
        Self {
            from_variables,
            from_agency: Mutex::default(),
            from_instance: None,
        }
    }

    pub fn of_instance(keys: InstanceKeys) -> Self {
        Self {
            from_variables: None,
            from_agency: Mutex::default(),
            from_instance: Some(keys),
        }
    }

    /// What to tell a person whose two sets of variables hold different keys, as after an `eval` and then an `export`.
    pub fn disagreement(variables: &Variables) -> Option<String> {
        let [first, second] = VARIABLES;
        let [one, other] = VARIABLES.map(|names| names.map(|name| variables.get(name)));
        let ([Some(_), Some(_), token], [Some(_), _, other_token]) = (one, other) else {
            return None;
        };
        if one.first_chunk::<2>() == other.first_chunk() {
            return None;
        }
        let ([used, ..], [ignored, _, its_token]) = (first, second);
        let mut stale = first.to_vec();
        stale.extend((token.is_some() && token == other_token).then_some(its_token));
        Some(format!(
            "{used} and {ignored} hold different keys, and {used} is used. For the other, run: \
             unset {}",
            stale.join(" ")
        ))
    }

    /// FunctionGraph sends the agency's credentials with each event, and an instance handles one event at a time.
    pub fn set_agency(&self, credentials: Option<Credentials>) {
        *lock(&self.from_agency) = credentials;
    }

    pub async fn get(&self, deadline: Deadline) -> Result<Credentials, SetupError> {
        match (self.given(), &self.from_instance) {
            (Err(_), Some(instance)) => Box::pin(instance.get(deadline)).await,
            (given, _) => given,
        }
    }

    /// Those that need no call.
    pub fn given(&self) -> Result<Credentials, SetupError> {
        let agency = lock(&self.from_agency);
        agency
            .as_ref()
            .or(self.from_variables.as_ref())
            .cloned()
            .ok_or(SetupError::NoCredentials)
    }
}
