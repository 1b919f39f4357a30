//! The shop's users, and the JWTs that describe them.

use std::collections::HashMap;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::Error;
use crate::crypto::hmac_sha256;

pub(super) struct Users {
    secret: String,
    claims: HashMap<String, Value>,
}

impl Users {
    pub(super) fn demo(secret: String) -> Self {
        let alice = json!({
            "email": "alice@example.com", "name": "Alice Archer", "account_name": "alice-archer",
            "mobile": "+8613900000000", "groups": ["staff", "ops-admin", "billing-viewer"],
        });
        let bob = json!({ "email": "bob@example.com", "name": "Bob Baker", "groups": ["staff", "ops-admin"] });
        let zhang = json!({ "email": "zhang@example.com", "name": "张伟", "account_name": "zhang-wei" });
        Self { secret, claims: [("alice".into(), alice), ("bob".into(), bob), ("zhang".into(), zhang)].into() }
    }

    pub(super) fn add(&mut self, input: Value) -> Result<Value, Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Input {
            user: String,
            #[serde(default)]
            claims: Map<String, Value>,
        }
        let Input { user, claims } = crate::web::input(input)?;
        self.claims.insert(user, claims.into());
        Ok(json!({}))
    }

    pub(super) fn contains(&self, user: &str) -> bool {
        self.claims.contains_key(user)
    }

    /// Signs `standard` with the user's own claims laid over it, so that a test can make any claim wrong or absent.
    pub(super) fn token(&self, user: &str, standard: Value) -> String {
        let mut claims = Map::from_iter([("sub".to_owned(), json!(user))]);
        for layer in [Some(&standard), self.claims.get(user)].into_iter().flatten().filter_map(Value::as_object) {
            claims.extend(layer.clone());
        }
        claims.retain(|_, value| !value.is_null());
        let header = URL_SAFE_NO_PAD.encode(r#"{"alg":"HS256","typ":"JWT"}"#);
        let signed = format!("{header}.{}", URL_SAFE_NO_PAD.encode(Value::from(claims).to_string()));
        format!("{signed}.{}", URL_SAFE_NO_PAD.encode(hmac_sha256(&self.secret, &signed)))
    }
}
