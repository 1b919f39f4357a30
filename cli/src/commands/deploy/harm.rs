//! What a plan can do that needs a person or `--force`, in the same words on both clouds.

use std::collections::BTreeMap;

const NAMES_SHOWN: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Harm {
    Buys,
    StopsSignIns,
    LosesLogs,
}

/// One warning for each kind, with the resources at fault.
pub(super) fn risks<'a>(harms: impl IntoIterator<Item = (Harm, &'a str)>) -> Vec<String> {
    let mut by_kind = BTreeMap::<_, Vec<_>>::new();
    for (harm, resource) in harms {
        by_kind.entry(harm).or_default().push(resource);
    }
    let risk = |(harm, mut names): (Harm, Vec<&str>)| {
        let more = match names.len().saturating_sub(NAMES_SHOWN) {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        names.truncate(NAMES_SHOWN);
        let what = match harm {
            Harm::Buys => "buys what is billed by the hour, for a deployment that is live already",
            Harm::StopsSignIns => "deletes or replaces what sign-ins depend on",
            Harm::LosesLogs => "deletes logs, or keeps them for less time",
        };
        format!("the plan {what}: {}{more}", names.join(", "))
    };
    by_kind.into_iter().map(risk).collect()
}
