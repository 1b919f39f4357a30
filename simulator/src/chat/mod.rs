//! Feishu, DingTalk and WeCom at one address, each with the same company and one app of it.

mod company;
mod dingtalk;
mod feishu;
mod sign_in;
mod simulator;
mod wecom;

pub use simulator::Chat;
