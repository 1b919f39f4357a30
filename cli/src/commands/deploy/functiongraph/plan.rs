//! Reading a plan, in the form that `terraform show -json` gives.

use fedbridge_clouds::huawei::InstanceKind;
use serde::Deserialize;
use serde_json::Value;

use super::super::harm::Harm;
use super::module;

/// What is billed by the hour, and how to look for one. An address has no subnet to be told by.
static PURCHASES: [(&str, Option<InstanceKind>); 4] = [
    ("huaweicloud_apig_instance", Some(InstanceKind::GATEWAY)),
    ("huaweicloud_dcs_instance", Some(InstanceKind::REDIS)),
    ("huaweicloud_nat_gateway", Some(InstanceKind::NAT)),
    ("huaweicloud_vpc_eip", None),
];
/// Sign-ins go on without these.
const MAY_BE_DELETED: [&str; 7] = [
    "huaweicloud_apig_throttling_policy",
    "huaweicloud_apig_throttling_policy_associate",
    "huaweicloud_ces_alarmrule",
    "huaweicloud_fgs_function_trigger",
    "huaweicloud_lts_keywords_alarm_rule",
    "huaweicloud_smn_subscription",
    "terraform_data",
];
/// Replacing is the only way to change these.
const MAY_BE_REPLACED: [&str; 2] = [
    "huaweicloud_apig_api_publishment",
    "huaweicloud_apig_certificate_batch_domains_associate",
];
const LOGS: [&str; 2] = ["huaweicloud_lts_group", "huaweicloud_lts_stream"];
/// The states of a gateway, a Redis or a NAT gateway that is still being built, in lower case.
const UNDER_WAY: [&str; 6] = [
    "creating",
    "createsuccess",
    "initing",
    "registering",
    "installing",
    "pending_create",
];

#[derive(Deserialize)]
pub(super) struct Plan {
    /// Required, so that no other JSON passes for a plan that changes nothing.
    configuration: Value,
    #[serde(default)]
    resource_changes: Vec<Step>,
}

/// What would happen to one instance.
#[derive(Deserialize)]
pub(super) struct Step {
    pub(super) address: String,
    #[serde(rename = "type")]
    kind: String,
    action_reason: Option<String>,
    change: Change,
}

#[derive(Deserialize)]
struct Change {
    actions: Vec<String>,
    #[serde(default)]
    before: Value,
    #[serde(default)]
    after: Value,
}

/// How far the deployment had got.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Progress {
    /// No function exists, so there are no logs either.
    Begun,
    HasFunctions,
    Live,
}

impl Plan {
    pub(super) fn is_empty(&self) -> bool {
        self.resource_changes
            .iter()
            .all(|step| step.does("no-op") || step.does("read"))
    }

    pub(super) fn harms(&self, progress: Progress) -> Vec<(Harm, &str)> {
        let harms = self
            .resource_changes
            .iter()
            .filter_map(|step| Some((step.harm(progress)?, step.address.as_str())));
        harms.collect()
    }

    /// The steps that concern what is billed by the hour.
    pub(super) fn purchases(&self) -> impl Iterator<Item = &Step> {
        self.resource_changes
            .iter()
            .filter(|step| step.purchase().is_some())
    }

    /// Whether the bucket's name is new to this deployment.
    pub(super) fn names_a_new_bucket(&self) -> bool {
        let mut steps = self.resource_changes.iter();
        steps.any(|step| {
            step.address.starts_with("terraform_data.bucket_was_free") && step.does("create")
        })
    }

    /// Where the user has told the provider to find this service.
    pub(super) fn endpoint(&self, service: &str) -> Option<String> {
        let path =
            format!("/provider_config/huaweicloud/expressions/endpoints/constant_value/{service}");
        let given = self
            .configuration
            .pointer(&path)?
            .as_str()?
            .trim_end_matches('/');
        Some(if given.contains("://") {
            given.to_owned()
        } else {
            format!("https://{given}")
        })
    }
}

impl Step {
    pub(super) fn buys(&self) -> bool {
        self.purchase().is_some() && self.does("create")
    }

    /// For a purchase of which the state knows nothing: its kind, name and subnet. If the subnet is yet to be made, no
    /// earlier one can be in it.
    pub(super) fn possible_twin(&self) -> Option<(&'static InstanceKind, &str, &str)> {
        let text = |name| self.change.after.get(name)?.as_str();
        let kind = self
            .purchase()?
            .as_ref()
            .filter(|_| self.change.actions == ["create"])?;
        Some((kind, text("name")?, text("subnet_id")?))
    }

    /// Terraform distrusts what it did not see finished, although Huawei has gone on building it.
    pub(super) fn is_wrongly_tainted(&self) -> bool {
        let status = self.status();
        self.is_tainted() && !status.contains("fail") && status != "error"
    }

    pub(super) fn is_being_built(&self) -> bool {
        !self.does("delete") && UNDER_WAY.contains(&self.status().as_str())
    }

    fn harm(&self, progress: Progress) -> Option<Harm> {
        let kind = &self.kind.as_str();
        let days = |side: &Value| side.get("ttl_in_days")?.as_i64();
        let is_shortened = days(&self.change.after)
            .zip(days(&self.change.before))
            .is_some_and(|(new, old)| new < old);
        let is_renewed =
            self.does("create") && (self.is_tainted() || MAY_BE_REPLACED.contains(kind));
        let is_lost = (self.does("delete") || self.does("forget")) && !is_renewed;
        // The user's own resources are theirs to judge.
        let matters = module::uses(kind) && !MAY_BE_DELETED.contains(kind);
        if self.buys() && progress == Progress::Live {
            Some(Harm::Buys)
        } else if progress == Progress::Begun && self.purchase().is_none() {
            None
        } else if LOGS.contains(kind) {
            (is_lost || is_shortened).then_some(Harm::LosesLogs)
        } else {
            (is_lost && matters).then_some(Harm::StopsSignIns)
        }
    }

    fn purchase(&self) -> Option<&'static Option<InstanceKind>> {
        let found = PURCHASES.iter().find(|(kind, _)| *kind == self.kind);
        found.map(|(_, lookup)| lookup)
    }

    fn does(&self, action: &str) -> bool {
        self.change.actions.iter().any(|own| own == action)
    }

    fn is_tainted(&self) -> bool {
        self.action_reason.as_deref() == Some("replace_because_tainted")
    }

    fn status(&self) -> String {
        let status = self.change.before.get("status").and_then(Value::as_str);
        status.unwrap_or_default().to_lowercase()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::Harm::{Buys, LosesLogs, StopsSignIns};
    use super::Progress::{Begun, HasFunctions, Live};
    use super::*;

    fn step(kind: &str, actions: &str, before: Value, after: Value) -> Step {
        let (actions, reason) = match actions {
            "tainted" => (vec!["delete", "create"], Some("replace_because_tainted")),
            _ => (actions.split(' ').collect(), None),
        };
        let change = json!({"actions": actions, "before": before, "after": after});
        let kind = format!("huaweicloud_{kind}");
        let step =
            json!({"address": "it", "type": kind, "action_reason": reason, "change": change});
        serde_json::from_value(step).unwrap()
    }

    #[test]
    fn a_step_is_judged_by_its_type_its_actions_and_how_far_the_deployment_is() {
        let binding = "apig_certificate_batch_domains_associate";
        for (kind, actions, progress, expected) in [
            ("apig_instance", "create", Live, Some(Buys)),
            ("apig_instance", "create", HasFunctions, None),
            ("apig_instance", "update", Live, None),
            ("apig_instance", "delete create", Begun, Some(StopsSignIns)),
            ("apig_instance", "tainted", Begun, None),
            ("dcs_instance", "create", Live, Some(Buys)),
            ("vpc_eip", "create", Live, Some(Buys)),
            ("apig_api", "create", Live, None),
            ("apig_api", "delete", Live, Some(StopsSignIns)),
            ("apig_api", "forget", Live, Some(StopsSignIns)),
            ("apig_api_publishment", "delete create", Live, None),
            ("apig_api_publishment", "delete", Live, Some(StopsSignIns)),
            (binding, "create delete", Live, None),
            (binding, "delete", Live, Some(StopsSignIns)),
            ("fgs_function", "delete create", Live, Some(StopsSignIns)),
            ("fgs_function", "tainted", Live, None),
            ("lts_stream", "delete", HasFunctions, Some(LosesLogs)),
            ("lts_stream", "delete", Begun, None),
            ("ces_alarmrule", "delete", Live, None),
            ("dns_recordset", "delete", Live, None),
        ] {
            let step = step(kind, actions, Value::Null, Value::Null);
            assert_eq!(step.harm(progress), expected, "{actions} {kind}");
        }
    }

    #[test]
    fn logs_may_be_kept_longer_but_not_shorter() {
        for (days, expected) in [(31, None), (29, Some(LosesLogs))] {
            let step = step(
                "lts_group",
                "update",
                json!({"ttl_in_days": 30}),
                json!({"ttl_in_days": days}),
            );
            assert_eq!(step.harm(Live), expected);
        }
    }

    #[test]
    fn only_a_failed_purchase_is_made_again() {
        for (status, is_kept) in [
            ("Creating", true),
            ("Running", true),
            ("CreateFail", false),
            ("ERROR", false),
        ] {
            let step = step(
                "apig_instance",
                "tainted",
                json!({"status": status}),
                Value::Null,
            );
            assert_eq!(step.is_wrongly_tainted(), is_kept, "{status}");
        }
    }

    #[test]
    fn other_json_is_not_an_empty_plan() {
        let read = |value| {
            serde_json::from_value::<Plan>(value)
                .map(|plan| plan.is_empty())
                .ok()
        };
        assert_eq!(read(json!({"configuration": {}})), Some(true));
        assert_eq!(read(json!({"level": "info"})), None);
    }
}
