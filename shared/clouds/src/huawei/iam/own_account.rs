//! Whose credentials this process has.

use crate::deadline::Deadline;
use crate::http::{HttpClient, HttpRequest};
use crate::huawei::client::Operation;
use crate::huawei::credentials::Credentials;
use crate::huawei::error::HuaweiError;
use crate::huawei::project::Project;

/// The account's name and ID.
pub async fn own_account(
    project: &Project,
    iam_url: &str,
    deadline: Deadline,
) -> Result<(String, String), HuaweiError> {
    account_of(
        &project.http,
        &project.credentials.get(deadline).await?,
        iam_url,
        deadline,
    )
    .await
}

/// The same for any credentials. It names no account itself, and so works whatever the settings say.
pub async fn account_of(
    http: &HttpClient,
    credentials: &Credentials,
    iam_url: &str,
    deadline: Deadline,
) -> Result<(String, String), HuaweiError> {
    let build = || HttpRequest::new("GET", &format!("{iam_url}/v3/auth/domains"));
    let response = Operation::repeatable("account query")
        .call(http, deadline, credentials, &build)
        .await?;
    Ok((
        response.text("/domains/0/name")?.to_owned(),
        response.text("/domains/0/id")?.to_owned(),
    ))
}
