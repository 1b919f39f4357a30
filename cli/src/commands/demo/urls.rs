//! Where the demo's three servers listen.

pub(super) struct Urls {
    pub(super) fedbridge: String,
    pub(super) shop: String,
    pub(super) huawei: String,
}
