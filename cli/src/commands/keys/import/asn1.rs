//! Tells the binary forms of keys and certificates apart by their shape, since a file's name and label often lie.

use pkcs8::PrivateKeyInfoRef;
use pkcs8::der::asn1::AnyRef;
use pkcs8::der::{Decode, Reader, SliceReader};

const INTEGER: u8 = 0x02;
const BIT_STRING: u8 = 0x03;
const OCTET_STRING: u8 = 0x04;
const OID: u8 = 0x06;
const SEQUENCE: u8 = 0x30;
const FIRST_TAGGED: u8 = 0xA0;

pub(super) enum Shape<'a> {
    Pkcs12,
    /// A P7B file, with the certificates in it.
    Pkcs7(Vec<&'a [u8]>),
    EncryptedKey,
    PublicKey,
    /// A certificate, a key in clear, or something unknown.
    Other,
}

/// In text, `0` is never followed by a byte above 127, and its next character is seldom the file's length.
pub(super) fn is_binary(bytes: &[u8]) -> bool {
    matches!(bytes, [SEQUENCE, 0x80..=0x84, ..]) || is_sequence(bytes)
}

pub(super) fn is_sequence(der: &[u8]) -> bool {
    der.first() == Some(&SEQUENCE) && !fields(der).is_empty()
}

pub(super) fn shape(der: &[u8]) -> Shape<'_> {
    // PKCS #12 begins with its version, 3. It may be BER, whose length is open, so it is not parsed here.
    if let [SEQUENCE, 0x80, INTEGER, 1, 3, ..]
    | [SEQUENCE, 0x82, _, _, INTEGER, 1, 3, ..]
    | [SEQUENCE, 0x83, _, _, _, INTEGER, 1, 3, ..] = der
    {
        return Shape::Pkcs12;
    }
    match fields(der).as_slice() {
        [[SEQUENCE, ..], [OCTET_STRING, ..]] => Shape::EncryptedKey,
        [[SEQUENCE, ..], [BIT_STRING, ..]] => Shape::PublicKey,
        // RFC 2315, 9.1: the content is a SignedData, whose first tagged field lists certificates.
        [[OID, ..], content @ [FIRST_TAGGED, ..]] => {
            let mut signed_data = fields(content).into_iter().flat_map(fields);
            let list = signed_data.find(|field| field.first() == Some(&FIRST_TAGGED));
            Shape::Pkcs7(list.map(fields).unwrap_or_default())
        }
        _ => Shape::Other,
    }
}

/// What a private key is, if it is clearly not for RSA PKCS #1 signatures.
pub(super) fn other_algorithm(der: &[u8]) -> Option<&'static str> {
    const ELLIPTIC: &str = "an elliptic-curve key";
    // RFC 5915.
    if let [[INTEGER, 1, 1], [OCTET_STRING, ..], ..] = fields(der).as_slice() {
        return Some(ELLIPTIC);
    }
    let algorithm = PrivateKeyInfoRef::from_der(der).ok()?.algorithm.oid;
    match algorithm.to_string().as_str() {
        "1.2.840.113549.1.1.1" => None,
        "1.2.840.10045.2.1" | "1.3.101.112" | "1.3.101.113" => Some(ELLIPTIC),
        "1.2.840.10040.4.1" => Some("a DSA key"),
        "1.2.840.113549.1.1.10" => Some("a key only for RSA-PSS"),
        _ => Some("a key of another algorithm"),
    }
}

/// Without what follows the first value. OpenSSL's `TRUSTED CERTIFICATE` has its uses and its alias there.
pub(super) fn first_value(der: &[u8]) -> &[u8] {
    let first = SliceReader::new(der).and_then(|mut reader| reader.tlv_bytes());
    first.unwrap_or(der)
}

/// The values inside a DER value, each with its header. There are none if it is not well-formed.
pub(super) fn fields(der: &[u8]) -> Vec<&[u8]> {
    let read = || {
        let mut reader = SliceReader::new(AnyRef::from_der(der)?.value())?;
        let mut fields = Vec::new();
        while !reader.is_finished() {
            fields.push(reader.tlv_bytes()?);
        }
        Ok::<_, pkcs8::der::Error>(fields)
    };
    read().unwrap_or_default()
}
