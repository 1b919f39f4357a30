//! The robots that post to a group in DingTalk, WeCom, Feishu or Slack.

use fedbridge_protocol::keys::Hidden;
use fedbridge_protocol::{Timestamp, crypto, text, urls};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::deadline::Deadline;
use crate::http::{HttpClient, HttpError, HttpRequest, HttpResponse, Retry};

/// WeCom takes 2,048, and the others more.
const TEXT_BYTES: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chat {
    DingTalk,
    WeCom,
    Feishu,
    Slack,
}

#[derive(Debug, thiserror::Error)]
pub enum RobotError {
    #[error("the chat robot: {0}")]
    Http(#[from] HttpError),
    #[error("the chat robot answered {0}")]
    Status(u16),
    #[error(
        "the chat robot refused it with the code {0}; check its URL, its secret and its keywords \
         or listed addresses"
    )]
    Refused(i64),
    #[error("the answer is not a chat robot's")]
    Unconfirmed,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Robot {
    url: Hidden,
    secret: Option<Hidden>,
}

impl Chat {
    pub const ALL: [Self; 4] = [Self::DingTalk, Self::WeCom, Self::Feishu, Self::Slack];

    pub fn name(self) -> &'static str {
        match self {
            Self::DingTalk => "dingtalk",
            Self::WeCom => "wecom",
            Self::Feishu => "feishu",
            Self::Slack => "slack",
        }
    }

    pub fn can_sign(self) -> bool {
        matches!(self, Self::DingTalk | Self::Feishu)
    }

    /// The product whose robots have such addresses.
    pub fn of_url(url: &str) -> Option<Self> {
        let shapes = [
            "/robot/send?",
            "/cgi-bin/webhook/send?",
            "/open-apis/bot/",
            "//hooks.slack.com/",
        ];
        Self::ALL
            .into_iter()
            .zip(shapes)
            .find_map(|(chat, shape)| url.contains(shape).then_some(chat))
    }

    /// An alert can quote a stranger, whose words must mention nobody and hide no link.
    fn plain(self, message: &str) -> String {
        let text = match self {
            Self::DingTalk => message.to_owned(),
            // These two have no escape, so the full-width signs stand in.
            Self::WeCom | Self::Feishu => message.replace('<', "＜").replace("](", "]（"),
            Self::Slack => message
                .replace('&', "&amp;")
                .replace('<', "&lt;")
                .replace('>', "&gt;"),
        };
        match text.split_at(text.floor_char_boundary(TEXT_BYTES)) {
            (whole, "") => whole.to_owned(),
            (start, _) => format!("{start}…"),
        }
    }

    /// Three of them refuse with status 200, so only their own word for success counts.
    fn judge(self, response: &HttpResponse) -> Result<(), RobotError> {
        let json = response.json();
        let code = match self {
            Self::DingTalk | Self::WeCom => json.get("errcode").and_then(Value::as_i64),
            Self::Feishu => json
                .get("code")
                .or(json.get("StatusCode"))
                .and_then(Value::as_i64),
            Self::Slack => (response.body.trim_ascii() == b"ok").then_some(0),
        };
        match (response.is_success(), code) {
            (true, Some(0)) => Ok(()),
            (_, Some(code)) if code != 0 => Err(RobotError::Refused(code)),
            (true, _) => Err(RobotError::Unconfirmed),
            (false, _) => Err(RobotError::Status(response.status)),
        }
    }
}

impl Robot {
    /// From its URL alone, or from JSON with `url` and `secret`. No error repeats any of it.
    pub fn read(chat: Chat, stored: &str) -> Result<Self, String> {
        const FORM: &str = "it must be the robot's https URL, or JSON with `url` and `secret`";
        let robot = match stored.starts_with('{') {
            true => serde_json::from_str(stored).map_err(|_| FORM)?,
            false => Self {
                url: stored.into(),
                secret: None,
            },
        };
        urls::web_url(robot.url.expose()).map_err(|_| FORM)?;
        if let Some(other) = Chat::of_url(robot.url.expose()).filter(|other| *other != chat) {
            return Err(format!(
                "it is a robot of {}, and alerts.kind is {}",
                other.name(),
                chat.name()
            ));
        }
        if robot.secret.is_some() && !chat.can_sign() {
            return Err(format!(
                "a robot of {} has no secret; give its URL alone",
                chat.name()
            ));
        }
        Ok(robot)
    }

    pub async fn post(
        &self,
        http: &HttpClient,
        deadline: Deadline,
        chat: Chat,
        message: &str,
    ) -> Result<(), RobotError> {
        let text = chat.plain(message);
        let build = || self.request(chat, &text, http.now());
        chat.judge(&http.send(deadline, Retry::Safe, &build).await?)
    }

    fn request(&self, chat: Chat, words: &str, now: Timestamp) -> Result<HttpRequest, HttpError> {
        let mut url = self.url.expose().to_owned();
        let body = match (chat, self.secret.as_ref().map(Hidden::expose)) {
            (Chat::DingTalk | Chat::WeCom, secret) => {
                if let Some(secret) = secret {
                    let time = (now.0 * 1000).to_string();
                    let sign =
                        text::base64(crypto::hmac_sha256(secret, format!("{time}\n{secret}")));
                    url = text::with_query(
                        &url,
                        &text::form(&[("timestamp", &time), ("sign", &sign)]),
                    );
                }
                json!({"msgtype": "text", "text": {"content": words}})
            }
            (Chat::Feishu, None) => json!({"msg_type": "text", "content": {"text": words}}),
            (Chat::Feishu, Some(secret)) => {
                // The time and the secret are the key, and the message is empty.
                let sign = text::base64(crypto::hmac_sha256(format!("{}\n{secret}", now.0), ""));
                json!({
                    "timestamp": now.0.to_string(),
                    "sign": sign,
                    "msg_type": "text",
                    "content": {"text": words},
                })
            }
            (Chat::Slack, _) => json!({"text": words, "mrkdwn": false, "unfurl_links": false}),
        };
        Ok(HttpRequest {
            hides_path: true,
            ..HttpRequest::new("POST", &url)?
        }
        .json(&body))
    }
}
