//! Chat products. Anyone can finish their sign-ins, so each user is looked up in the company's directory, every time.

mod api;
mod app;
pub(super) mod dingtalk;
pub(super) mod feishu;
pub(super) mod wecom;
