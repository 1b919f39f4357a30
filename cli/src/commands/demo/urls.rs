//! Where the demo's four servers listen.

pub(super) struct Urls {
    pub(super) fedbridge: String,
    pub(super) shop: String,
    pub(super) huawei: String,
    pub(super) chat: String,
}
