//! `secrets.store = "kubernetes"`: each ring is a Secret, written on condition of its `resourceVersion`.
//!
//! Every write is a PATCH. A Role can limit those to named Secrets even when they create one, and a POST it cannot.

use std::sync::OnceLock;
use std::time::Duration;

use async_trait::async_trait;
use fedbridge_clouds::{Deadline, Tracer};
use fedbridge_protocol::{crypto, text};
use fedbridge_shared::StoreError;
use fedbridge_shared::secrets::{Cluster, SecretStore, Stored};
use k8s_openapi::api::core::v1::Secret;
use kube::api::{ListParams, Patch, PatchParams};
use kube::config::{KubeConfigOptions, Kubeconfig, KubeconfigError};
use kube::{Api, Client, Config};
use serde_json::json;
use tokio::sync::OnceCell;

const KEY: &str = "ring";
const LABEL: (&str, &str) = ("app.kubernetes.io/managed-by", "fedbridge");
/// It holds our own name for the secret.
const ANNOTATION: &str = "fedbridge/name";

pub(crate) struct Secrets {
    cluster: Cluster,
    timeout: Duration,
    tracer: Tracer,
    api: OnceCell<Api<Secret>>,
    /// Known from the first call on.
    place: OnceLock<String>,
}

pub(crate) fn open(cluster: &Cluster, timeout: Duration, tracer: &Tracer) -> Box<dyn SecretStore> {
    Box::new(Secrets {
        cluster: cluster.clone(),
        timeout,
        tracer: tracer.clone(),
        api: OnceCell::new(),
        place: OnceLock::new(),
    })
}

/// Kubernetes allows no capital and no `_`. The chart's Role works out the same names.
fn object_name(name: &str) -> String {
    let is_allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-';
    match name.chars().all(is_allowed) && name.trim_matches('-') == name {
        true => name.to_owned(),
        false => format!("fedbridge.{:.32}", text::hex(crypto::sha256(name))),
    }
}

fn failure(problem: impl Into<anyhow::Error>) -> StoreError {
    StoreError::Other(format!("{:#}", problem.into()))
}

fn stored(secret: Secret) -> Option<Stored> {
    let bytes = secret.data?.remove(KEY)?.0;
    Some(Stored {
        value: String::from_utf8_lossy(&bytes).into_owned().into(),
        revision: secret.metadata.resource_version?,
    })
}

impl Secrets {
    async fn connect(&self) -> Result<Api<Secret>, StoreError> {
        let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
        let is_in_pod = is_set("KUBERNETES_SERVICE_HOST") && !is_set("KUBECONFIG");
        let options = KubeConfigOptions {
            context: self.cluster.context.clone(),
            ..KubeConfigOptions::default()
        };
        // A CI job may be a pod of one cluster, and name another.
        let config = match Kubeconfig::read() {
            Ok(file) if !is_in_pod || options.context.is_some() => {
                Config::from_custom_kubeconfig(file, &options)
                    .await
                    .map_err(failure)?
            }
            // The parser quotes the lines around the mistake, and those may hold a token.
            Err(KubeconfigError::Parse(_)) => {
                return Err(StoreError::Other(
                    "the kubeconfig is not valid; `kubectl config view` says where".into(),
                ));
            }
            Err(error) if !is_in_pod => return Err(failure(error)),
            _ => Config::incluster().map_err(failure)?,
        };
        let namespace = self
            .cluster
            .namespace
            .clone()
            .unwrap_or(config.default_namespace.clone());
        let _ = self.place.set(format!(
            "the namespace {namespace} of the cluster at {}",
            config.cluster_url
        ));
        match Client::try_from(config) {
            Ok(client) => Ok(Api::namespaced(client, &namespace)),
            // These quote the proxy's URL, with its password.
            Err(
                kube::Error::ProxyProtocolUnsupported { .. }
                | kube::Error::ProxyProtocolDisabled { .. },
            ) => Err(StoreError::Other(
                "only an HTTP proxy can lead to Kubernetes".into(),
            )),
            Err(error) => Err(failure(error)),
        }
    }

    /// None if the answer has the status `expected`.
    async fn call<T, F>(
        &self,
        deadline: Deadline,
        what: &str,
        expected: u16,
        send: impl FnOnce(Api<Secret>) -> F,
    ) -> Result<Option<T>, StoreError>
    where
        F: Future<Output = kube::Result<T>>,
    {
        let sending = async {
            let api = self.api.get_or_try_init(|| self.connect()).await?;
            let span = self.tracer.begin(format_args!("Kubernetes {what}"));
            let outcome = send(api.clone()).await;
            span.end(match &outcome {
                Ok(_) => "ok".into(),
                Err(kube::Error::Api(status)) => status.code.to_string(),
                Err(_) => "no answer".into(),
            });
            match outcome {
                Ok(value) => Ok(Some(value)),
                Err(kube::Error::Api(status)) if status.code == expected => Ok(None),
                // These name the user and the missing right, or the namespace. Others may quote what was sent.
                Err(kube::Error::Api(status)) if matches!(status.code, 403 | 404) => {
                    Err(StoreError::Other(status.message))
                }
                Err(kube::Error::Api(status)) => Err(StoreError::Other(format!(
                    "Kubernetes answered {} {}",
                    status.code, status.reason
                ))),
                Err(kube::Error::SerdeError(_)) => {
                    Err(StoreError::Other("the answer is not Kubernetes'".into()))
                }
                Err(error) => Err(failure(error)),
            }
        };
        let outcome = tokio::time::timeout(deadline.time_left().min(self.timeout), sending).await;
        outcome.unwrap_or_else(|_| {
            Err(StoreError::Other(
                "Kubernetes did not answer in time".into(),
            ))
        })
    }

    async fn get(&self, deadline: Deadline, object: &str) -> Result<Option<Secret>, StoreError> {
        self.call(deadline, &format!("GET {object}"), 404, |api| async move {
            api.get(object).await
        })
        .await
    }

    /// None after a conflict.
    async fn patch(
        &self,
        deadline: Deadline,
        object: &str,
        patch: Patch<serde_json::Value>,
    ) -> Result<Option<Secret>, StoreError> {
        let options = match patch {
            Patch::Apply(_) => PatchParams::apply("fedbridge-create"),
            _ => PatchParams::default(),
        };
        let send = |api: Api<Secret>| async move { api.patch(object, &options, &patch).await };
        self.call(deadline, &format!("PATCH {object}"), 409, send)
            .await
    }

    /// Returns the revision of a Secret with nothing in it, or None if someone else has stored a ring first.
    async fn create_empty(
        &self,
        deadline: Deadline,
        name: &str,
        object: &str,
    ) -> Result<Option<String>, StoreError> {
        let data = self
            .get(deadline, object)
            .await?
            .and_then(|secret| secret.data)
            .unwrap_or_default();
        if !data.is_empty() && !data.contains_key(KEY) {
            return Err(StoreError::Other(
                "it is another program's; choose another secrets.prefix".into(),
            ));
        }
        let metadata = json!({
            "name": object,
            "labels": {LABEL.0: LABEL.1},
            "annotations": {ANNOTATION: name},
        });
        let empty = json!({"apiVersion": "v1", "kind": "Secret", "metadata": metadata});
        let made = self.patch(deadline, object, Patch::Apply(empty)).await?;
        let made = made.ok_or_else(|| StoreError::Other("another tool manages it".into()))?;
        Ok(made
            .metadata
            .resource_version
            .filter(|_| made.data.is_none_or(|data| data.is_empty())))
    }
}

#[async_trait]
impl SecretStore for Secrets {
    async fn read(&self, deadline: Deadline, name: &str) -> Result<Option<Stored>, StoreError> {
        Ok(self
            .get(deadline, &object_name(name))
            .await?
            .and_then(stored))
    }

    async fn write(
        &self,
        deadline: Deadline,
        name: &str,
        value: &str,
        over: Option<&str>,
    ) -> Result<bool, StoreError> {
        let object = object_name(name);
        let revision = match over {
            Some(revision) => Some(revision.to_owned()),
            None => self.create_empty(deadline, name, &object).await?,
        };
        let Some(revision) = revision else {
            return Ok(false);
        };
        let change =
            json!({"metadata": {"resourceVersion": revision}, "data": {KEY: text::base64(value)}});
        Ok(self
            .patch(deadline, &object, Patch::Merge(change))
            .await?
            .is_some())
    }

    async fn list(&self, deadline: Deadline, prefix: &str) -> Result<Vec<String>, StoreError> {
        let ours = ListParams::default().labels(&format!("{}={}", LABEL.0, LABEL.1));
        let listed = self
            .call(deadline, "LIST", 0, |api| async move {
                api.list_metadata(&ours).await
            })
            .await?;
        let names = listed
            .into_iter()
            .flatten()
            .filter_map(|secret| secret.metadata.annotations?.remove(ANNOTATION));
        Ok(names.filter(|name| name.starts_with(prefix)).collect())
    }

    fn account(&self) -> Option<String> {
        self.place.get().cloned()
    }

    fn locate(&self, name: &str) -> String {
        format!("the Kubernetes Secret {}", object_name(name))
    }
}
