//! The outside world: a clock that tests move, a log that they read, and a network that they can cut.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicI64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
use fedbridge_clouds::Clock;
use fedbridge_clouds::http::{HttpError, HttpRequest, HttpResponse, Transport};
use fedbridge_protocol::Timestamp;
use fedbridge_shared::log::LogSink;
use fedbridge_simulator::{Chat, Huawei, NetworkFault};
use serde_json::Value;

/// 2027-01-01, in milliseconds.
const START: i64 = 1_798_761_600_000;

pub(crate) struct FakeClock(AtomicI64);

impl FakeClock {
    pub(crate) fn new() -> Self {
        Self(AtomicI64::new(START))
    }

    pub(crate) fn advance(&self, seconds: i64) {
        self.0.fetch_add(seconds * 1000, Ordering::SeqCst);
    }
}

#[async_trait]
impl Clock for FakeClock {
    fn now(&self) -> Timestamp {
        Timestamp(self.0.load(Ordering::SeqCst) / 1000)
    }

    async fn sleep(&self, duration: Duration) {
        self.0
            .fetch_add(duration.as_millis() as i64, Ordering::SeqCst);
        for _ in 0..duration.as_millis() % 7 {
            tokio::task::yield_now().await;
        }
    }
}

#[derive(Default)]
pub(crate) struct Lines(pub(crate) Mutex<Vec<Value>>);

impl LogSink for Lines {
    fn write(&self, line: &[u8]) {
        assert_eq!(line.iter().filter(|&&byte| byte == b'\n').count(), 1);
        self.0
            .lock()
            .unwrap()
            .push(serde_json::from_slice(line).unwrap());
    }
}

/// What becomes of one outside call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fate {
    Normal,
    /// It is carried out after letting other tasks run this many times.
    Late(usize),
    Unreachable,
    AnswerLost,
    /// The caller dies before the call, or once it has been carried out.
    CutBefore,
    CutAfter,
}

type Rule = Box<dyn FnMut(&HttpRequest) -> Fate + Send>;
type Server = Box<dyn Fn(&HttpRequest) -> HttpResponse + Send>;

pub(crate) struct Wire {
    huawei: Huawei,
    /// It answers at the products' real names.
    pub(crate) chat: Chat,
    servers: Mutex<BTreeMap<String, Server>>,
    rule: Mutex<Rule>,
    sent: Mutex<Vec<HttpRequest>>,
    /// Told of a cut, after which the call never returns.
    pub(crate) cut: tokio::sync::Notify,
}

impl Wire {
    pub(crate) fn new(huawei: Huawei, chat: Chat) -> Arc<Self> {
        let rule: Rule = Box::new(|_| Fate::Normal);
        Arc::new(Self {
            huawei,
            chat,
            servers: Mutex::default(),
            rule: rule.into(),
            sent: Mutex::default(),
            cut: Default::default(),
        })
    }

    /// Answers at a URL, whatever the query.
    pub(crate) fn serve(
        &self,
        url: &str,
        server: impl Fn(&HttpRequest) -> HttpResponse + Send + 'static,
    ) {
        self.servers
            .lock()
            .unwrap()
            .insert(url.to_owned(), Box::new(server));
    }

    pub(crate) fn stop_serving(&self, url: &str) {
        self.servers.lock().unwrap().remove(url);
    }

    pub(crate) fn serve_json(&self, url: &str, body: Value) {
        self.serve(url, move |_| reply(200, &body));
    }

    pub(crate) fn rule(&self, rule: impl FnMut(&HttpRequest) -> Fate + Send + 'static) {
        *self.rule.lock().unwrap() = Box::new(rule);
    }

    /// Gives the call with this number its fate, and counts all calls.
    pub(crate) fn doom(&self, number: usize, fate: Fate) -> Arc<AtomicUsize> {
        let count = Arc::new(AtomicUsize::new(0));
        let counter = count.clone();
        self.rule(move |_| {
            if counter.fetch_add(1, Ordering::SeqCst) == number {
                fate
            } else {
                Fate::Normal
            }
        });
        count
    }

    /// Makes every URL that holds `part` unreachable, and all others normal.
    pub(crate) fn block(&self, part: &'static str) {
        self.rule(move |request| {
            if request.url.as_str().contains(part) {
                Fate::Unreachable
            } else {
                Fate::Normal
            }
        });
    }

    pub(crate) fn mend(&self) {
        self.rule(|_| Fate::Normal);
    }

    /// The calls since the last take whose URL holds `part`.
    pub(crate) fn take(&self, part: &str) -> Vec<HttpRequest> {
        std::mem::take(&mut *self.sent.lock().unwrap())
            .into_iter()
            .filter(|request| request.url.as_str().contains(part))
            .collect()
    }

    fn deliver(&self, request: &HttpRequest) -> (HttpResponse, Option<NetworkFault>) {
        if let Some(server) = self
            .servers
            .lock()
            .unwrap()
            .get(request.url.as_str().split('?').next().unwrap())
        {
            return (server(request), None);
        }
        let host = request.url.host_str().unwrap();
        let is_chat = [".feishu.cn", ".larksuite.com", ".dingtalk.com", ".qq.com"]
            .iter()
            .any(|end| host.ends_with(end));
        assert!(
            is_chat || host == "huawei.test",
            "nothing serves {}",
            request.url
        );
        let builder = http::Request::builder()
            .method(request.method)
            .uri(request.url.as_str());
        let builder = request
            .headers
            .iter()
            .fold(builder, |builder, (name, value)| {
                builder.header(*name, value)
            });
        let sent = builder.body(request.body.clone()).unwrap();
        let (head, body) = if is_chat {
            self.chat.handle(sent)
        } else {
            self.huawei.handle(sent)
        }
        .into_parts();
        (
            HttpResponse {
                status: head.status.as_u16(),
                headers: head.headers,
                body,
            },
            head.extensions.get().copied(),
        )
    }
}

#[async_trait]
impl Transport for Wire {
    async fn send(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let fate = self.rule.lock().unwrap()(&request);
        self.sent.lock().unwrap().push(request.clone());
        if let Fate::Late(turns) = fate {
            for _ in 0..turns {
                tokio::task::yield_now().await;
            }
        }
        let delivered =
            (!matches!(fate, Fate::Unreachable | Fate::CutBefore)).then(|| self.deliver(&request));
        match (fate, delivered) {
            (Fate::CutBefore | Fate::CutAfter, _) => {
                self.cut.notify_one();
                std::future::pending().await
            }
            (_, None) => Err(HttpError::Connect("refused".into())),
            (Fate::AnswerLost, _) | (_, Some((_, Some(NetworkFault::Drop)))) => {
                Err(HttpError::Broken("reset".into()))
            }
            (_, Some((_, Some(NetworkFault::Stall(_))))) => Err(HttpError::Timeout),
            (_, Some((reply, None))) => Ok(reply),
        }
    }
}

pub(crate) fn reply(status: u16, body: &Value) -> HttpResponse {
    HttpResponse {
        status,
        headers: http::HeaderMap::new(),
        body: body.to_string().into_bytes(),
    }
}
