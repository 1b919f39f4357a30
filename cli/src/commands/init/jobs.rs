//! The jobs of `init`, and what each asks, in order.

use anyhow::{Context, Result, anyhow, ensure};
use fedbridge_protocol::saml::{MULTI_FACTOR, PASSWORD_OVER_TLS};
use fedbridge_protocol::urls::web_url;
use fedbridge_shared::settings::Settings;
use fedbridge_shared::sources::Source;
use fedbridge_shared::{HuaweiSettings, check_name};

use super::answers::{
    Answers, App, Deployment, Flow, Huawei, Job, Login, Metadata, PartnerValues, Provider,
};
use super::flags::{Flags, FlowKind, SignInMethod, name_of};
use super::hosting::{known_deployment, new_deployment, require_deployable};
use super::interview::{Existing, Interview, choices};
use super::probe;
use super::questions::{self as ask, items};
use super::source::{self, NewSource};
use crate::settings_file::{NewFiles, SettingsFile};
use crate::ui::{Choice, Ui};

const FLOW_QUESTION: &str = "Flow";

/// What settings that exist can be given.
#[derive(Clone, Copy)]
enum Addition {
    Nothing,
    Flow(FlowKind),
    Source,
}

pub(super) fn gather(ui: &Ui, flags: &Flags, file: &SettingsFile) -> Result<Answers> {
    if file.is_new() {
        return start(&Interview {
            ui,
            flags,
            existing: None,
        });
    }
    let settings = file.load(&NewFiles::new())?;
    let addition = addition(ui, flags, file)?;
    let kind = match addition {
        Addition::Flow(kind) => Some(kind),
        Addition::Nothing | Addition::Source => None,
    };
    if !matches!(addition, Addition::Source) && !settings.sources.is_empty() {
        source::require_same_login(flags, &settings, &file.draft)?;
    }
    let app = match kind {
        Some(kind) => app_name(flags, kind)?,
        None => partner_to_complete(flags, &settings)?,
    };
    if let Some(kind) = kind {
        let (table, advice) = match &app {
            Some(app) => (format!("apps.{app}"), "; name another with --app"),
            None => (name_of(&kind), ""),
        };
        ensure!(
            !file.draft.has(&table),
            "the settings have [{table}], and init overwrites nothing{advice}"
        );
    }
    let existing = Existing {
        draft: &file.draft,
        settings: &settings,
        app: app.as_deref().unwrap_or_default(),
    };
    let interview = Interview {
        ui,
        flags,
        existing: Some(existing),
    };
    let cloud = settings.secrets.cloud();
    ensure!(
        flags.cloud.is_none_or(|given| given.cloud() == cloud),
        "secrets.store is for another cloud, and init overwrites nothing; leave out --cloud"
    );
    interview.check_flags()?;
    flags.require_fit(kind)?;
    let deployment = known_deployment(&interview, cloud);
    require_deployable(&interview, &deployment)?;
    match addition {
        Addition::Flow(kind) => with_flow(&interview, deployment, kind, Job::AddFlow),
        Addition::Nothing => complete(&interview, deployment, app.clone()),
        Addition::Source => Ok(Answers {
            job: Job::AddSource(NewSource::another(ui, flags, &settings)?),
            deployment,
            login: Login::default(),
            authn_context: None,
        }),
    }
}

fn addition(ui: &Ui, flags: &Flags, file: &SettingsFile) -> Result<Addition> {
    match flags.flow {
        Some(kind) => return Ok(Addition::Flow(kind)),
        None if flags.source.is_some() => return Ok(Addition::Source),
        None if flags.only_complete() => return Ok(Addition::Nothing),
        None => {}
    }
    ensure!(
        ui.can_ask(),
        "{} exists, and init overwrites nothing; add a flow with --flow or a source of users \
         with --source, or choose another file with --config",
        file.path.display()
    );
    let other = |value, name: &str, meaning: &str| Choice {
        value,
        name: name.into(),
        meaning: meaning.into(),
    };
    let mut menu = vec![other(
        Addition::Nothing,
        "none",
        "Add no flow, and go on with the keys",
    )];
    menu.extend(choices(Addition::Flow));
    menu.push(other(
        Addition::Source,
        "source",
        "Another place where users sign in",
    ));
    ui.choose(FLOW_QUESTION, menu)
}

fn start(interview: &Interview<'_>) -> Result<Answers> {
    let flags = interview.flags;
    ensure!(
        flags.source.is_none(),
        "--source adds to settings that exist; give the first source with --kind"
    );
    interview.check_flags()?;
    let kind = interview.choose(flags.flow, FLOW_QUESTION)?;
    flags.require_fit(Some(kind))?;
    app_name(flags, kind)?;
    let mut deployment = new_deployment(interview)?;
    if kind != FlowKind::Meeting {
        deployment.name = interview.optional(&ask::NAME)?;
    }
    with_flow(interview, deployment, kind, Job::Start)
}

fn complete(
    interview: &Interview<'_>,
    deployment: Deployment,
    partner: Option<String>,
) -> Result<Answers> {
    let values = partner.map(|app| PartnerValues {
        app,
        bp_id: interview.known(&ask::BP_ID),
        account_type: interview.known(&ask::ACCOUNT_TYPE),
    });
    Ok(Answers {
        job: Job::Complete(values),
        deployment,
        login: login(interview, None)?,
        authn_context: interview.flags.sign_in.and_then(context_class),
    })
}

fn with_flow(
    interview: &Interview<'_>,
    deployment: Deployment,
    kind: FlowKind,
    job: fn(Flow) -> Job,
) -> Result<Answers> {
    let flags = interview.flags;
    let login = login(interview, Some(kind))?;
    let name = app_name(flags, kind)?.unwrap_or_default();
    let list = |text: String| items(&text).map(String::from).collect::<Vec<_>>();
    let groups = || interview.required(&ask::GROUPS).map(list);
    let metadata =
        |given: &Option<String>| given.clone().map_or(Metadata::Published, Metadata::Given);
    let app = |provider, groups| App {
        name: name.clone(),
        provider,
        sp_entity_id: flags.sp_entity_id.clone(),
        groups,
    };
    let mut sign_in = flags.sign_in;
    let flow = match kind {
        FlowKind::HuaweiPartner => Flow::Partner {
            huawei: huawei(interview, kind)?,
            app: app(
                Provider::Metadata(metadata(&flags.metadata)),
                flags.groups.clone().map(list),
            ),
            values: PartnerValues {
                app: name.clone(),
                bp_id: interview.optional(&ask::BP_ID)?,
                account_type: flags.account_type.clone(),
            },
        },
        FlowKind::HuaweiIam => {
            probe::judge("apps.staff.idp_id", &flags.idp_id)
                .map_err(|problem| anyhow!("--idp-id: {problem}"))?;
            Flow::Staff {
                huawei: huawei(interview, kind)?,
                app: app(
                    Provider::Metadata(metadata(&flags.metadata)),
                    Some(groups()?),
                ),
                idp_id: flags.idp_id.clone(),
                tokens: flags
                    .wants_tokens()
                    .then(|| metadata(&flags.token_metadata)),
            }
        }
        FlowKind::Generic => {
            let provider = match &flags.acs_url {
                Some(url) => Provider::Address(url.clone()),
                None => Provider::Metadata(Metadata::Given(interview.required(&ask::METADATA)?)),
            };
            let question = "How every user signs in at your site, which many services must be told";
            sign_in = Some(interview.choose(sign_in, question)?);
            Flow::Generic(app(provider, Some(groups()?)))
        }
        FlowKind::Broker => Flow::Broker {
            huawei: huawei(interview, kind)?,
            agencies: ask::agencies(&interview.required(&ask::AGENCIES)?)
                .map_err(anyhow::Error::msg)?,
        },
        FlowKind::Meeting => Flow::Meeting {
            huawei: huawei(interview, kind)?,
            app_id: interview.required(&ask::APP_ID)?,
            groups: groups()?,
        },
    };
    Ok(Answers {
        job: job(flow),
        deployment,
        login,
        authn_context: sign_in.and_then(context_class),
    })
}

/// Absent if the flow is no app.
fn app_name(flags: &Flags, kind: FlowKind) -> Result<Option<String>> {
    let usual = match kind {
        FlowKind::HuaweiPartner => "partner",
        FlowKind::HuaweiIam => "staff",
        FlowKind::Generic => "app",
        FlowKind::Broker | FlowKind::Meeting => return Ok(None),
    };
    let name = flags.app.as_deref().unwrap_or(usual);
    check_name(name).map_err(|problem| anyhow!("--app {problem}"))?;
    Ok(Some(name.to_owned()))
}

/// Absent if no flag gives a partner's value.
fn partner_to_complete(flags: &Flags, settings: &Settings) -> Result<Option<String>> {
    if flags.account_type.is_none() && flags.bp_id.is_none() {
        return Ok(None);
    }
    let mut partners = settings
        .apps
        .values()
        .filter(|app| app.profile.partner().is_some())
        .filter(|app| flags.app.as_ref().is_none_or(|name| *name == app.name));
    let app = partners
        .next()
        .context("the settings have no such partner app; add one with --flow huawei-partner")?;
    ensure!(
        partners.next().is_none(),
        "the settings have several partner apps; name one with --app"
    );
    Ok(Some(app.name.clone()))
}

/// Asks for `[login]` if the settings lack it. Without `flow`, only its flags start one.
fn login(interview: &Interview<'_>, flow: Option<FlowKind>) -> Result<Login> {
    let existing = interview
        .existing
        .as_ref()
        .map(|existing| existing.settings);
    let existing = existing.filter(|settings| !settings.sources.is_empty());
    // Meeting's clients bring a token, and no browser is sent anywhere.
    let is_needed = flow.is_some_and(|flow| flow != FlowKind::Meeting)
        || source::kind_in(interview.flags).is_some();
    let new = (existing.is_none() && is_needed)
        .then(|| NewSource::first(interview.ui, interview.flags))
        .transpose()?;
    let alone = new
        .as_ref()
        .map(NewSource::load)
        .transpose()
        .map_err(anyhow::Error::msg)?;
    let settings = existing.or(alone.as_ref());
    let first = settings.and_then(|settings| settings.sources.first());
    let needs_bearer = flow == Some(FlowKind::Meeting)
        && settings.is_none_or(|settings| settings.bearer.is_none());
    let bearer_issuer = match first.and_then(Source::tokens) {
        _ if !needs_bearer => None,
        Some(tokens) => Some(tokens.issuer.clone()),
        None => Some(interview.required(&ask::ISSUER)?),
    };
    let site = first.and_then(|source| web_url(source.site_url()).ok());
    Ok(Login {
        new,
        origin: site
            .map(|url| url.origin().ascii_serialization())
            .unwrap_or_default(),
        bearer_issuer,
    })
}

fn huawei(interview: &Interview<'_>, flow: FlowKind) -> Result<Huawei> {
    let is_simulated = interview.flags.huawei_url.is_some();
    let site = match interview.known(&ask::SITE) {
        Some(site) => site,
        None => {
            let choice = |(name, console): (&str, &str)| Choice {
                value: name.to_owned(),
                name: name.to_owned(),
                meaning: format!("Your console is {console}"),
            };
            let ui = interview
                .ui
                .assuming(is_simulated || !interview.ui.can_ask());
            ui.choose(ask::SITE.prompt, HuaweiSettings::sites().map(choice).into())?
        }
    };
    let needs_auth_url = site == "europe" && flow != FlowKind::Meeting && !is_simulated;
    let needs_account = matches!(flow, FlowKind::HuaweiIam | FlowKind::Broker);
    let get = |question, is_needed| match is_needed {
        true => interview.required(question).map(Some),
        false => Ok(interview.known(question)),
    };
    Ok(Huawei {
        site,
        auth_url: get(&ask::AUTH_URL, needs_auth_url)?,
        account_id: get(&ask::ACCOUNT_ID, needs_account)?,
    })
}

fn context_class(method: SignInMethod) -> Option<&'static str> {
    match method {
        SignInMethod::Password => Some(PASSWORD_OVER_TLS),
        SignInMethod::Mfa => Some(MULTI_FACTOR),
        SignInMethod::Other => None,
    }
}
