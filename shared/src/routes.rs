//! The routes, and the function that serves each.

use crate::functions::Function;

macro_rules! routes {
    ($($variant:ident $function:ident $json:literal [$($method:literal),+] $pattern:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Route { $($variant,)* }

        impl Route {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn function(self) -> Function {
                match self { $(Self::$variant => Function::$function,)* }
            }

            /// Whether programs call it, and not browsers that navigate.
            pub fn is_json(self) -> bool {
                match self { $(Self::$variant => $json,)* }
            }

            pub fn methods(self) -> &'static [&'static str] {
                match self { $(Self::$variant => &[$($method),+],)* }
            }

            pub fn pattern(self) -> &'static str {
                match self { $(Self::$variant => $pattern,)* }
            }
        }
    };
}

routes! {
    SamlLogin SamlLogin false ["GET", "POST"] "/saml/{app}/login",
    SamlStart SamlLogin false ["GET"] "/saml/{app}/start",
    SamlLogout SamlLogin false ["GET", "POST"] "/saml/{app}/logout",
    SamlBind SamlLogin false ["POST"] "/saml/{app}/bind",
    SamlPost AcsPost false ["GET", "POST"] "/saml/post",
    SamlMetadata AcsPost false ["GET"] "/saml/{app}/metadata",
    MeetingSignature MeetingSignature true ["POST"] "/meeting/signature",
    MeetingToken MeetingSignature true ["POST"] "/meeting/token",
    FederationLogin FederationUrl false ["GET"] "/federation/login",
    FederationCallback FederationUrl false ["GET", "POST"] "/federation/callback",
    FederationAgencies FederationUrl true ["GET"] "/federation/agencies",
    FederationUrl FederationUrl true ["POST"] "/federation/url",
    AgencyAuthorize FederationUrl false ["GET"] "/federation/credentials/authorize",
    AgencyRedeem FederationUrl true ["POST"] "/federation/credentials/redeem",
    TerminalLogin FederationUrl true ["POST"] "/federation/terminal",
    WorkloadKeys FederationUrl true ["POST"] "/federation/credentials",
    Token FederationToken true ["POST"] "/federation/token",
    TokenAuthorize FederationToken false ["GET"] "/federation/token/authorize",
    TokenCallback FederationToken false ["GET", "POST"] "/federation/token/callback",
    TokenRedeem FederationToken true ["POST"] "/federation/token/redeem",
    Customers Customer true ["GET", "POST"] "/customers/{app}",
}

impl Route {
    /// The route and its `{app}`, which is empty where the pattern has none. Gateways differ on whether the path still
    /// begins with the stage or with the public URL's own path, so each is tried both ways.
    pub fn find<'a>(
        path: &'a str,
        stage: Option<&str>,
        base_path: &str,
    ) -> Option<(Self, &'a str)> {
        let unstaged = stage.and_then(|stage| path.strip_prefix('/')?.strip_prefix(stage));
        let unstaged_and_based = unstaged.and_then(|path| path.strip_prefix(base_path));
        for path in [
            path.strip_prefix(base_path),
            Some(path),
            unstaged_and_based,
            unstaged,
        ]
        .into_iter()
        .flatten()
        {
            for route in Self::ALL {
                if let Some(app) = route.app_in(path) {
                    return Some((*route, app));
                }
            }
        }
        None
    }

    /// The pattern's text before and after `{app}`.
    fn around_app(self) -> Option<(&'static str, &'static str)> {
        let (before, rest) = self.pattern().split_once('{')?;
        Some((before, rest.strip_prefix("app}")?))
    }

    fn app_in(self, path: &str) -> Option<&str> {
        let Some((before, after)) = self.around_app() else {
            return (path == self.pattern()).then_some("");
        };
        path.strip_prefix(before)?
            .strip_suffix(after)
            .filter(|app| !app.is_empty() && !app.contains('/'))
    }

    pub fn url(self, public_url: &str, app: &str) -> String {
        match self.around_app() {
            Some((before, after)) => [public_url, before, app, after].concat(),
            None => [public_url, self.pattern()].concat(),
        }
    }
}
