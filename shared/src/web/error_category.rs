//! A refusal in a customer's words. Many codes mean the same to them; the code itself is for support.

use fedbridge_protocol::{Cause, Code, Refusal};

use super::language::Language;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ErrorCategory {
    NoSuchPage,
    BrokenLink,
    Expired,
    /// Most often the Back button, after the sign-in has worked.
    Ended,
    NoCookies,
    TerminalGone,
    Cancelled,
    NoAccess,
    WeakSignIn,
    WrongAgency,
    UnusableAccount,
    Unavailable,
    /// The operator must act, so another try would end here again.
    OurFault,
    LinkNotRecorded,
    NotSignedOut,
}

impl ErrorCategory {
    pub(super) fn of(refusal: &Refusal) -> Self {
        use Code::*;
        match refusal.code {
            _ if refusal.cause == Some(Cause::Clock) => Self::OurFault,
            _ if refusal.cause == Some(Cause::NoCookies) => Self::NoCookies,
            _ if refusal.cause == Some(Cause::TerminalGone) => Self::TerminalGone,
            NotFound | UnknownApp => Self::NoSuchPage,
            MethodNotAllowed | TooLarge | BadRequest | RepeatedParameter | BadService
            | BadEncoding | UnsignedRequest | BadTicket | BadVerifier | BadDuration => {
                Self::BrokenLink
            }
            StaleRequest | ExpiredTicket | ExpiredToken => Self::Expired,
            Replayed | WrongBrowser => Self::Ended,
            LoginDeclined => Self::Cancelled,
            // Only `require_acr` tells a browser's user why, since they can put it right.
            NotPermitted if refusal.is_public => Self::WeakSignIn,
            BrowserNeeded => Self::WeakSignIn,
            NotPermitted => Self::NoAccess,
            AgencyNotPermitted => Self::WrongAgency,
            BadUser | TooManyGroups | AccountNameTaken | CustomerNotFound => Self::UnusableAccount,
            SecretStoreUnavailable
            | ReplayStoreUnavailable
            | SignerUnavailable
            | Busy
            | LoginUnavailable
            | HuaweiUnavailable
            | HuaweiTimeout
            | HuaweiThrottled
            | CustomerPending => Self::Unavailable,
            OriginNotAllowed | BadXml | DoctypeRefused | BadSamlRequest | RelayStateTooLong
            | UnsupportedAlgorithm | BadSignature | WrongIssuer | WrongDestination | UnknownAcs
            | UnsupportedBinding | MissingToken | BadToken | InsufficientScope | Misconfigured
            | SecretMissing | HuaweiRefused => Self::OurFault,
            BindNotDelivered => Self::LinkNotRecorded,
        }
    }

    pub(super) fn title(self, language: Language) -> &'static str {
        let (english, chinese) = match self {
            Self::NoSuchPage => ("We can’t find that page", "找不到该页面"),
            Self::BrokenLink => ("This link doesn’t work", "链接无效"),
            Self::Expired => ("Your sign-in timed out", "登录已超时"),
            Self::Ended => ("This sign-in has ended", "本次登录已结束"),
            Self::NoCookies => ("Your browser is blocking cookies", "浏览器禁用了 Cookie"),
            Self::TerminalGone => ("Your terminal is no longer waiting", "终端已停止等待"),
            Self::Cancelled => ("Sign-in not completed", "登录未完成"),
            Self::NoAccess => ("You don’t have access", "暂无访问权限"),
            Self::WeakSignIn => ("One more step is needed", "需要进一步验证身份"),
            Self::WrongAgency => ("You can’t use this agency", "无法使用该委托"),
            Self::UnusableAccount => ("We can’t sign this account in", "该账号暂时无法登录"),
            Self::Unavailable => ("Please try again shortly", "请稍后再试"),
            Self::OurFault => ("We can’t sign you in right now", "暂时无法登录"),
            Self::LinkNotRecorded => ("Almost done", "还差一步"),
            Self::NotSignedOut => ("You may still be signed in", "您可能尚未退出登录"),
        };
        language.pick(english, chinese)
    }

    pub(super) fn text(self, language: Language) -> &'static str {
        let (english, chinese) = match self {
            Self::NoSuchPage => (
                "The address may be mistyped or out of date.",
                "网址可能有误，或页面已不存在。",
            ),
            Self::BrokenLink => (
                "It may be incomplete or out of date.",
                "该链接可能不完整或已失效。",
            ),
            Self::Expired => (
                "To keep your account safe, each sign-in is open for only a short time.",
                "为保障账号安全，登录需在限定时间内完成。",
            ),
            Self::Ended => (
                "If you came here with the Back button, nothing is wrong. If you keep seeing this \
                 page, allow cookies and stay in one browser.",
                "如果您刚才点击了“后退”，这是正常现象。如果反复看到此页面，请允许使用 \
                 Cookie，并在同一浏览器中完成登录。",
            ),
            Self::NoCookies => (
                "Signing in needs a cookie. Allow cookies for this site, reload this page, and \
                 start again.",
                "登录需要使用 Cookie。请允许本网站使用 Cookie，刷新此页面后重新开始。",
            ),
            Self::TerminalGone => (
                "This link has been used, or its time is up. To sign in, run the command again.",
                "该链接已使用或已超时。如需登录，请重新运行命令。",
            ),
            Self::Cancelled => (
                "The sign-in was cancelled or stopped before the end. You can start again \
                 whenever you like.",
                "登录已取消或中断，您可以随时重新登录。",
            ),
            Self::NoAccess => (
                "This account has not been given access. Use another account, or ask your \
                 administrator.",
                "当前账号尚未开通访问权限。请更换账号，或联系管理员开通。",
            ),
            Self::WeakSignIn => (
                "This needs a more secure sign-in, such as two-step verification. If you have not \
                 set that up, ask your administrator.",
                "此操作需要更安全的登录方式，例如两步验证。如尚未开通，请联系管理员。",
            ),
            Self::WrongAgency => (
                "It has not been given to your account, or it has expired.",
                "您的账号未获得该委托的授权，或委托已过期。",
            ),
            Self::UnusableAccount => (
                "Some of the account’s details are missing or cannot be used here. Please contact \
                 support.",
                "账号信息不完整或不符合要求，请联系客服处理。",
            ),
            Self::Unavailable => (
                "A service that we rely on is not answering. This usually passes within a few \
                 minutes.",
                "服务暂时不可用，通常几分钟内即可恢复。",
            ),
            Self::OurFault => (
                "The problem is on our side. Please contact support, and give them the reference \
                 below.",
                "系统出现问题，与您的操作无关。请联系客服，并提供下方的参考信息。",
            ),
            Self::LinkNotRecorded => (
                "Huawei Cloud has linked your account, but we could not save that yet.",
                "您的华为云账号已关联，但我们尚未保存成功。",
            ),
            Self::NotSignedOut => (
                "We could not finish signing you out. Sign out on the website, or close your \
                 browser.",
                "退出登录未能完成。请返回网站退出，或关闭浏览器。",
            ),
        };
        language.pick(english, chinese)
    }

    /// The label of the button that signs in anew. There is none where that would only lead back here.
    pub(super) fn action(self, language: Language) -> Option<&'static str> {
        let (english, chinese) = match self {
            Self::BrokenLink
            | Self::Expired
            | Self::Ended
            | Self::NoCookies
            | Self::Cancelled
            | Self::Unavailable => ("Start again", "重新开始"),
            Self::NoAccess | Self::UnusableAccount => ("Use another account", "更换账号"),
            Self::WeakSignIn => ("Sign in again", "重新验证"),
            Self::WrongAgency => ("Use another agency", "使用其他委托"),
            Self::LinkNotRecorded => ("Skip this, and open the console", "跳过并进入控制台"),
            Self::NoSuchPage | Self::TerminalGone | Self::OurFault | Self::NotSignedOut => {
                return None;
            }
        };
        Some(language.pick(english, chinese))
    }

    /// Whether the site must ask who the user is. Its session would otherwise send the same user straight back.
    pub(super) fn needs_new_login(self) -> bool {
        matches!(
            self,
            Self::NoAccess | Self::UnusableAccount | Self::WeakSignIn
        )
    }
}
