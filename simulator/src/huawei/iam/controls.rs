//! The controls that set IAM up. `README.md` describes each.

use serde::Deserialize;
use serde_json::{Value, json};

use super::access_keys::{AccessKey, NewKey};
use super::account::DEFAULT_PROJECT_ID;
use super::agencies::Agency;
use super::other_accounts::OtherAccount;
use super::principal::Principal;
use super::state::Iam;
use super::tokens::{Scope, Token, Tokens};
use super::users::Role;
use crate::clock::DAY;
use crate::control::read_input;
use crate::error::Error;
use crate::huawei::context::Context;

pub(crate) fn control(
    iam: &mut Iam,
    context: &Context,
    name: &str,
    input: &Value,
) -> Result<Option<Value>, Error> {
    Ok(Some(match name {
        "user" => create_user(iam, context, read_input(input)?)?,
        "users" => iam
            .users
            .dump(context.now, |user| iam.access_keys.describe_all_of(user)),
        "access-key" => add_access_key(iam, context, read_input(input)?)?,
        "function-credentials" => function_credentials(iam, context, read_input(input)?),
        "agency" => json!({"id": iam.agencies.insert(context, read_input(input)?)}),
        "account" => add_account(iam, context, read_input(input)?)?,
        "revoke-tokens" => {
            iam.tokens = Tokens::default();
            json!({})
        }
        _ => return Ok(None),
    }))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NewUser {
    name: String,
    password: Option<String>,
    roles: Option<Vec<Role>>,
    access: Option<String>,
    secret: Option<String>,
}

/// Creates a user with one access key, in place of any user of that name.
fn create_user(iam: &mut Iam, context: &Context, new: NewUser) -> Result<Value, Error> {
    let all_roles = vec![Role::AgentOperator, Role::SecurityAdministrator];
    iam.users
        .insert(&new.name, new.password, new.roles.unwrap_or(all_roles));
    iam.access_keys.remove_all_of(&new.name);
    let key = NewKey {
        user: new.name,
        access: new.access,
        secret: new.secret,
        description: String::new(),
    };
    add_access_key(iam, context, key)
}

/// Returns its administrator's key. An account that is there already keeps all but what is given here.
fn add_account(
    iam: &mut Iam,
    context: &Context,
    mut account: OtherAccount,
) -> Result<Value, Error> {
    if let Some(former) = iam.other_accounts.0.remove(&account.id) {
        account.directory = former.directory;
        iam.agencies.remove(|agency| {
            agency.domain_id.as_ref() == Some(&former.id)
                && former.setup_agency.as_ref() == Some(&agency.name)
        });
    }
    if let Some(name) = account.setup_agency.clone() {
        let (domain_id, trust_domain_id) =
            (Some(account.id.clone()), Some(context.account_id.clone()));
        iam.agencies.insert(
            context,
            Agency {
                name,
                domain_id,
                trust_domain_id,
                ..Agency::default()
            },
        );
    }
    let user = account.administrator();
    iam.other_accounts.0.insert(account.id.clone(), account);
    iam.access_keys.remove_all_of(&user);
    let key = AccessKey::new(
        NewKey {
            user,
            access: None,
            secret: None,
            description: String::new(),
        },
        context.now,
    );
    iam.access_keys
        .add(context, key)
        .map_err(|error| Error(error.message))
}

fn add_access_key(iam: &mut Iam, context: &Context, new: NewKey) -> Result<Value, Error> {
    let user = new.user.clone();
    if !iam.users.contains(&user) {
        return Err(Error::new("there is no such user"));
    }
    let key = AccessKey::new(new, context.now);
    let described = iam
        .access_keys
        .add(context, key)
        .map_err(|error| Error(error.message))?;
    iam.tokens.revoke_all_of(&user);
    Ok(described)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Policy {
    secrets: Option<Vec<String>>,
    #[serde(default)]
    read_only: bool,
}

/// What FunctionGraph hands to a function with each event.
fn function_credentials(iam: &mut Iam, context: &Context, policy: Policy) -> Value {
    let principal = Principal::Function {
        secrets: policy.secrets,
        read_only: policy.read_only,
    };
    let expires = context.now + DAY;
    let mut credentials = iam.temporary_keys.issue(principal.clone(), expires);
    let token = iam.tokens.issue(Token {
        principal,
        scope: Scope::Project,
        expires,
    });
    credentials.insert("token".into(), token.into());
    credentials.insert("project_id".into(), DEFAULT_PROJECT_ID.into());
    credentials.into()
}
