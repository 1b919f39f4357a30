//! Reading the change set that SAM has made.

use fedbridge_clouds::aws::ResourceChange;

use super::super::harm::Harm;

/// The end of SAM's question whether to execute it.
pub(super) const PROMPT: &str = "[y/N]";

const LOGS: &str = "AWS::Logs::LogGroup";
/// Sign-ins go on without these.
const MAY_BE_REMOVED: [&str; 4] = [
    "AWS::CloudWatch::Alarm",
    "AWS::IAM::ManagedPolicy",
    "AWS::Logs::MetricFilter",
    "AWS::SNS::Subscription",
];
/// CloudFormation makes the new before it deletes the old, so a replacement harms only what has an address or data.
const MAY_NOT_BE_REPLACED: [&str; 4] = [
    "AWS::ApiGatewayV2::Api",
    "AWS::ApiGatewayV2::DomainName",
    "AWS::DynamoDB::Table",
    LOGS,
];

/// From what SAM has printed. The last one is ours: on its first run SAM also makes a stack for its bucket.
pub(super) fn id(printed: &str) -> Option<&str> {
    let mut words = printed.split(|c: char| c.is_whitespace() || c.is_control());
    words.rfind(|word| word.starts_with("arn:") && word.contains(":changeSet/"))
}

pub(super) fn harms(changes: &[ResourceChange]) -> Vec<(Harm, &str)> {
    let is_harmful = |change: &&ResourceChange| {
        let kind = &change.kind.as_str();
        (change.is_removed && !MAY_BE_REMOVED.contains(kind))
            || (change.is_replaced && MAY_NOT_BE_REPLACED.contains(kind))
    };
    let harmful = changes.iter().filter(is_harmful);
    harmful
        .map(|change| match change.kind.as_str() {
            LOGS => (Harm::LosesLogs, change.logical_id.as_str()),
            _ => (Harm::StopsSignIns, change.logical_id.as_str()),
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_is_judged_by_its_action_and_its_type() {
        for (kind, action, expected) in [
            ("ApiGatewayV2::Route", "remove", Some(Harm::StopsSignIns)),
            ("ApiGatewayV2::Route", "replace", None),
            (
                "ApiGatewayV2::DomainName",
                "replace",
                Some(Harm::StopsSignIns),
            ),
            ("ApiGatewayV2::DomainName", "modify", None),
            ("Logs::LogGroup", "remove", Some(Harm::LosesLogs)),
            ("Logs::LogGroup", "replace", Some(Harm::LosesLogs)),
            ("SNS::Subscription", "remove", None),
            ("Future::Kind", "remove", Some(Harm::StopsSignIns)),
        ] {
            let changes = [ResourceChange {
                logical_id: "It".into(),
                kind: format!("AWS::{kind}"),
                is_removed: action == "remove",
                is_replaced: action == "replace",
            }];
            let expected = Vec::from_iter(expected.map(|harm| (harm, "It")));
            assert_eq!(harms(&changes), expected, "{action} {kind}");
        }
    }

    #[test]
    fn the_last_change_set_that_was_printed_is_ours() {
        let arn = |name| format!("arn:aws:cloudformation:r:1:changeSet/{name}/2");
        let printed = format!("made {}\r\nmade {}\u{1b}[0m\n", arn("own"), arn("ours"));
        assert_eq!(id(&printed), Some(arn("ours").as_str()));
        assert_eq!(id("made arn:aws:cloudformation:r:1:stack/ours/2"), None);
    }
}
