//! All that IAM remembers. Other services hold it only to pass it to IAM's functions.

use super::access_keys::AccessKeys;
use super::agencies::Agencies;
use super::directory::Directory;
use super::other_accounts::OtherAccounts;
use super::principal::Principal;
use super::temporary_keys::TemporaryKeys;
use super::tokens::Tokens;
use super::users::Users;
use crate::huawei::expiring::ExpiringMap;

#[derive(Default)]
pub(crate) struct Iam {
    pub(super) users: Users,
    pub(super) access_keys: AccessKeys,
    pub(super) agencies: Agencies,
    pub(super) directory: Directory,
    pub(super) other_accounts: OtherAccounts,
    /// By account: a second, and the calls in it.
    pub(super) rates: std::collections::BTreeMap<String, (i64, u32)>,
    pub(super) tokens: Tokens,
    pub(super) temporary_keys: TemporaryKeys,
    pub(super) login_tokens: ExpiringMap<Principal>,
}

impl Iam {
    pub(crate) fn prune(&mut self, now: i64) {
        self.tokens.prune(now);
        self.temporary_keys.prune(now);
        self.login_tokens.prune(now);
    }
}
