//! Tickets: the state of one sign-in, sealed so that the browser can carry it and no server need keep it.
//!
//! The text is `purpose.app.key-id.sealed`. The first three parts are in clear, so that a cold function can fetch all
//! of its secrets in one round; the seal covers them.

use ring::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::{Code, Quoted, Refusal};
use crate::keys::{Key, Ring, Secret};
use crate::timestamp::Timestamp;
use crate::{crypto, limits, text};

/// One of the two secrets that seal tickets.
pub trait SealingKey: Send + Sync + 'static {
    const SECRET: Secret;
}

/// Seals SAML requests. The function that parses XML holds it, so its tickets never say who a user is.
pub enum TicketKey {}

/// Seals tickets that may name a proven user.
pub enum GrantKey {}

impl SealingKey for TicketKey {
    const SECRET: Secret = Secret::Ticket;
}

impl SealingKey for GrantKey {
    const SECRET: Secret = Secret::Grant;
}

/// What a ticket carries. The type fixes the purpose, the key and the life, so one cannot pass for another.
pub trait Purpose: Serialize + DeserializeOwned {
    type Key: SealingKey;
    const NAME: &'static str;
    const SECONDS: i64 = limits::TICKET_SECONDS;
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Ticket<T> {
    pub id: String,
    issued: i64,
    /// The hash of the cookie that ties it to one browser.
    pub browser: Option<String>,
    /// The query of the link that began the sign-in, where the body does not say. It serves only to start again.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub start: String,
    /// The source of users to which the browser was sent, unless that is the first. Only its answer is taken.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source: Option<String>,
    pub body: T,
}

impl<T: Purpose> Ticket<T> {
    pub fn new(body: T, browser: Option<String>, now: Timestamp) -> Self {
        Self {
            id: text::hex(crypto::random::<12>()),
            issued: now.0,
            browser,
            start: String::new(),
            source: None,
            body,
        }
    }

    pub fn issued(&self) -> Timestamp {
        Timestamp(self.issued)
    }

    /// `audience` is the public URL, so that two deployments which share a key still share no tickets.
    pub fn seal(&self, key: &Key, app: &str, audience: &str) -> Result<String, Refusal> {
        let failed = || {
            Code::Misconfigured.because(format!(
                "the secret {} cannot seal a ticket",
                T::Key::SECRET
            ))
        };
        let header = format!("{}.{app}.{}", T::NAME, key.id);
        let nonce = crypto::random::<NONCE_LEN>();
        let mut sealed = serde_json::to_vec(self).map_err(|_| failed())?;
        let aad = Aad::from(format!("{header} {audience}"));
        let cipher = cipher(key).ok_or_else(failed)?;
        cipher
            .seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), aad, &mut sealed)
            .map_err(|_| failed())?;
        sealed.extend(nonce);
        Ok(format!("{header}.{}", text::base64url(sealed)))
    }
}

/// A ticket as it arrived. Nothing in it is trusted until it opens.
#[derive(Clone, Copy)]
pub struct Sealed<'a> {
    pub text: &'a str,
    pub purpose: &'a str,
    pub app: &'a str,
    pub key_id: &'a str,
    header: &'a str,
    body: &'a str,
}

impl<'a> Sealed<'a> {
    pub fn parse(text: &'a str) -> Result<Self, Refusal> {
        Self::split(text)
            .ok_or_else(|| Code::BadTicket.because("the value does not have a ticket's four parts"))
    }

    fn split(text: &'a str) -> Option<Self> {
        let (header, body) = text.rsplit_once('.')?;
        let (purpose, rest) = header.split_once('.')?;
        let (app, key_id) = rest.split_once('.')?;
        Some(Self {
            text,
            purpose,
            app,
            key_id,
            header,
            body,
        })
    }

    pub fn is<T: Purpose>(&self) -> bool {
        self.purpose == T::NAME
    }

    pub fn open<T: Purpose>(
        &self,
        ring: &Ring,
        audience: &str,
        now: Timestamp,
        skew: i64,
    ) -> Result<Ticket<T>, Refusal> {
        let ticket = self.open_at_any_age::<T>(ring, audience)?;
        let age = now - ticket.issued();
        if age >= T::SECONDS || age < -skew {
            return Err(Code::ExpiredTicket.because(format!(
                "the ticket is {age} s old, and lives {} s",
                T::SECONDS
            )));
        }
        Ok(ticket)
    }

    /// Only to learn which sign-in to offer again. Nothing may be granted on it.
    pub fn open_at_any_age<T: Purpose>(
        &self,
        ring: &Ring,
        audience: &str,
    ) -> Result<Ticket<T>, Refusal> {
        if !self.is::<T>() {
            return Err(
                Code::BadTicket.because(format!("the ticket is not for {}", Quoted(T::NAME)))
            );
        }
        let Some(key) = ring.key(self.key_id) else {
            return Err(Code::BadTicket.because(format!(
                "the ticket's key is not in the secret {}",
                T::Key::SECRET
            )));
        };
        self.unseal(key, audience)
            .ok_or_else(|| Code::BadTicket.because("the ticket was altered, or sealed elsewhere"))
    }

    fn unseal<T: Purpose>(&self, key: &Key, audience: &str) -> Option<Ticket<T>> {
        let mut bytes = text::from_base64url(self.body)?;
        let (sealed, nonce) = bytes.split_last_chunk_mut::<NONCE_LEN>()?;
        let aad = Aad::from(format!("{} {audience}", self.header));
        let plain = cipher(key)?
            .open_in_place(Nonce::assume_unique_for_key(*nonce), aad, sealed)
            .ok()?;
        serde_json::from_slice(plain).ok()
    }

    /// The `nonce` that the site's token must carry. As a hash of the whole ticket it fits no other, even one that a
    /// holder of the ticket key makes up.
    pub fn nonce(&self) -> String {
        text::base64url(crypto::sha256(self.text))
    }
}

fn cipher(key: &Key) -> Option<LessSafeKey> {
    UnboundKey::new(&AES_256_GCM, key.material.bytes()?.as_slice())
        .ok()
        .map(LessSafeKey::new)
}
