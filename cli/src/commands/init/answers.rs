//! What `init` is to do, once every question is answered. Each variant holds all that it needs.

use std::collections::BTreeMap;

use fedbridge_shared::Cloud;

use super::source::NewSource;

pub(super) struct Answers {
    pub(super) job: Job,
    pub(super) deployment: Deployment,
    pub(super) login: Login,
    /// The class of authentication that is true of every sign-in.
    pub(super) authn_context: Option<&'static str>,
}

pub(super) enum Job {
    /// Write new settings.
    Start(Flow),
    AddFlow(Flow),
    AddSource(NewSource),
    /// Add values that the settings lack, or go on with the keys.
    Complete(Option<PartnerValues>),
}

/// Values that all flows share. One that is absent is left for later.
pub(super) struct Deployment {
    /// Absent for a server of one's own.
    pub(super) cloud: Option<Cloud>,
    pub(super) region: Option<String>,
    pub(super) project_id: Option<String>,
    pub(super) public_url: Option<String>,
    pub(super) certificate: Option<String>,
    pub(super) alert_email: Option<String>,
    pub(super) alert_robot: Option<String>,
    pub(super) name: Option<String>,
    /// One address for all of Huawei's hosts.
    pub(super) huawei_url: Option<String>,
}

#[derive(Default)]
pub(super) struct Login {
    /// Absent where the settings have `[login]`, or no browser is sent anywhere.
    pub(super) new: Option<NewSource>,
    /// Of the place where users sign in.
    pub(super) origin: String,
    /// For a `[bearer]` table that Meeting needs, and the settings lack.
    pub(super) bearer_issuer: Option<String>,
}

pub(super) enum Flow {
    Partner {
        huawei: Huawei,
        app: App,
        values: PartnerValues,
    },
    Staff {
        huawei: Huawei,
        app: App,
        idp_id: String,
        tokens: Option<Metadata>,
    },
    Generic(App),
    Broker {
        huawei: Huawei,
        agencies: BTreeMap<String, Vec<String>>,
    },
    Meeting {
        huawei: Huawei,
        app_id: String,
        groups: Vec<String>,
    },
}

pub(super) struct Huawei {
    pub(super) site: String,
    pub(super) auth_url: Option<String>,
    pub(super) account_id: Option<String>,
}

pub(super) struct App {
    pub(super) name: String,
    pub(super) provider: Provider,
    pub(super) sp_entity_id: Option<String>,
    pub(super) groups: Option<Vec<String>>,
}

pub(super) enum Provider {
    Metadata(Metadata),
    /// Its assertion consumer service, for one that has no metadata.
    Address(String),
}

pub(super) enum Metadata {
    /// From where Huawei publishes it.
    Published,
    /// A file or a URL.
    Given(String),
}

pub(super) struct PartnerValues {
    pub(super) app: String,
    pub(super) bp_id: Option<String>,
    pub(super) account_type: Option<String>,
}

impl Job {
    pub(super) fn flow(&self) -> Option<&Flow> {
        match self {
            Self::Start(flow) | Self::AddFlow(flow) => Some(flow),
            Self::AddSource(_) | Self::Complete(_) => None,
        }
    }

    pub(super) fn app(&self) -> Option<&App> {
        match self.flow()? {
            Flow::Partner { app, .. } | Flow::Staff { app, .. } | Flow::Generic(app) => Some(app),
            Flow::Broker { .. } | Flow::Meeting { .. } => None,
        }
    }
}

impl Flow {
    pub(super) fn huawei(&self) -> Option<&Huawei> {
        match self {
            Self::Partner { huawei, .. }
            | Self::Staff { huawei, .. }
            | Self::Broker { huawei, .. }
            | Self::Meeting { huawei, .. } => Some(huawei),
            Self::Generic(_) => None,
        }
    }
}
