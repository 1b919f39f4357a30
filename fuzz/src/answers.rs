//! What an outside service may answer. Only its documented answer may count, and no error may break a log line.

use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use fedbridge_clouds::http::{HttpError, HttpRequest, HttpResponse, Transport};
use fedbridge_clouds::huawei::customers::{Filter, NewCustomer, PartnerApi};
use fedbridge_clouds::huawei::iam::directory::{self, Kind};
use fedbridge_clouds::huawei::iam::federation::{self, Part};
use fedbridge_clouds::huawei::iam::{IamUser, access_keys, grants, identity_providers, quotas};
use fedbridge_clouds::huawei::{Bucket, HuaweiKms, InstanceKeys, OwnCredentials, organizations};
use fedbridge_clouds::kms::Kms;
use fedbridge_clouds::robot::{Chat, Robot};
use fedbridge_clouds::{Clock, Deadline, Variables, aws, redis};
use fedbridge_protocol::Timestamp;
use fedbridge_protocol::saml::scan_certificates;
use fedbridge_shared::settings::Settings;
use fedbridge_shared::{Clients, Environment, Runtime};

use crate::{NOW, TASKS};

const URL: &str = "https://service.example";
const SETTINGS: &str = "[huawei]\naccount_id = \"1\"";
const VARIABLES: [(&str, &str); 6] = [
    ("HW_ACCESS_KEY", "made-up"),
    ("HW_SECRET_KEY", "made-up"),
    ("HW_PROJECT_ID", "1"),
    ("AWS_ACCESS_KEY_ID", "made-up"),
    ("AWS_SECRET_ACCESS_KEY", "made-up"),
    ("AWS_REGION", "us-east-1"),
];

/// Answers every request alike, and opens no connection.
struct Canned {
    status: u16,
    position: String,
    body: Vec<u8>,
}

#[async_trait]
impl Transport for Canned {
    async fn send(&self, _: HttpRequest) -> Result<HttpResponse, HttpError> {
        let mut response = HttpResponse {
            status: self.status,
            headers: Default::default(),
            body: self.body.clone(),
        };
        if let Ok(position) = self.position.parse() {
            response
                .headers
                .insert("x-obs-next-append-position", position);
        }
        Ok(response)
    }
}

#[async_trait]
impl Clock for Canned {
    fn now(&self) -> Timestamp {
        NOW
    }

    async fn sleep(&self, _: Duration) {}
}

/// The input is tried as Redis's reply and as fetched metadata. It is also an HTTP answer: a line with the status and
/// OBS's next position, then the body.
pub(crate) fn run(input: &[u8]) -> bool {
    let has_certificates = !scan_certificates(input).is_empty();
    TASKS.block_on(async {
        has_certificates | from_redis(input).await | from_http(input).await.unwrap_or(false)
    })
}

async fn from_redis(input: &[u8]) -> bool {
    let stream = tokio::io::join(std::io::Cursor::new(input.to_vec()), tokio::io::sink());
    let is_first = checked(
        redis::Connection::over(stream)
            .set_if_absent("key", "value", 1)
            .await,
    );
    assert_eq!(is_first == Some(true), input.starts_with(b"+OK\r\n"));
    is_first.is_some()
}

async fn from_http(input: &[u8]) -> Option<bool> {
    let (line, body) = input.split_at(input.iter().position(|byte| *byte == b'\n')?);
    let (status, position) = str::from_utf8(line).ok()?.split_once(' ')?;
    let canned = Arc::new(Canned {
        status: status.parse().ok()?,
        position: position.into(),
        body: body.get(1..)?.into(),
    });
    let (clients, deadline) = (
        clients_of(&canned),
        Deadline::after(Duration::from_secs(60)),
    );

    let bucket = Bucket::new(
        "marks",
        URL,
        clients.huawei.credentials.clone(),
        clients.iam.clone(),
    );
    let is_first = checked(bucket.create(deadline, "key", 1).await);
    assert!(is_first != Some(true) || (canned.status == 200 && position.parse() == Ok(1)));
    let mut accepted = vec![is_first.is_some()];

    for kms in [
        Kms::Aws(aws::AwsKms::new(&clients.aws, &aws::Endpoint::default())),
        Kms::Huawei(HuaweiKms::new(clients.huawei.clone(), URL)),
    ] {
        accepted.push(checked(kms.public_key(deadline, "key").await).is_some());
        accepted.push(checked(kms.schedule_deletion(deadline, "key").await).is_some());
    }

    let instance = InstanceKeys::new(clients.http.clone(), URL, &Variables::default());
    let keys = checked(OwnCredentials::of_instance(instance).get(deadline).await);
    assert!(keys.is_none() || (200..300).contains(&canned.status));
    accepted.push(keys.is_some());
    for chat in [Chat::DingTalk, Chat::WeCom, Chat::Feishu, Chat::Slack] {
        accepted.push(checked(Robot::read(chat, &String::from_utf8_lossy(&canned.body))).is_some());
        let robot = Robot::read(chat, URL).expect("the robot is refused");
        let sent = checked(robot.post(&clients.http, deadline, chat, position).await);
        assert!(sent.is_none() || (200..300).contains(&canned.status));
        accepted.push(sent.is_some());
    }

    let (user, credentials) = (
        IamUser::new(clients.iam.clone()),
        clients.huawei.credentials.given().ok()?,
    );
    let caller = user.with_credentials(&credentials, deadline);
    let api = PartnerApi {
        caller,
        url: URL,
        reseller: None,
    };
    let page = checked(api.pages(Filter::All).next().await);
    let new = NewCustomer {
        xaccount_id: "1",
        xaccount_type: "T",
        domain_name: "name",
        domain_area: None,
        is_close_market_ms: None,
    };
    let made = checked(api.create(&new).await);
    assert!(made.is_none() || (200..300).contains(&canned.status));
    let found = checked(directory::find_system_policies(caller, "ops").await);
    assert!(found.iter().flatten().all(|policy| policy.name() == "ops"));
    accepted.extend([
        page.is_some(),
        made.is_some(),
        found.is_some(),
        checked(directory::all(caller, Kind::Agency).await).is_some(),
        checked(grants::all(caller, Kind::Agency).await).is_some(),
        checked(quotas::all(caller).await).is_some(),
        checked(organizations::accounts(caller, URL).await).is_some(),
        checked(federation::read(caller, Part::Mapping, "id").await).is_some(),
        checked(identity_providers::metadata(caller, "id").await).is_some(),
        checked(access_keys::list(caller, None).await).is_some(),
    ]);
    Some(accepted.contains(&true))
}

fn clients_of(canned: &Arc<Canned>) -> Clients {
    let variables: Variables = VARIABLES.into_iter().collect();
    let settings = Settings::read(Path::new("fedbridge.toml"), &variables, &|_, _| {
        Ok(SETTINGS.into())
    })
    .expect("the settings are refused");
    let environment = Environment {
        clock: canned.clone(),
        transport: canned.clone(),
        ..Environment::real(&settings, variables)
    };
    Runtime::new(settings, environment).clients
}

fn checked<T>(outcome: Result<T, impl Display>) -> Option<T> {
    outcome
        .inspect_err(|error| assert!(!error.to_string().contains(char::is_control), "{error}"))
        .ok()
}
