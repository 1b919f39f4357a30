//! The name under which a user appears in Huawei's audit trail and as a virtual user.

use crate::crypto;

/// With `-` and the hash, the name has at most 32 characters.
const READABLE: usize = 15;
/// 80 bits, in an alphabet without letter case.
const HASH: usize = 16;
const ALPHABET: &[u8; 32] = b"abcdefghijklmnopqrstuvwxyz234567";

/// Matches `^[A-Za-z][A-Za-z0-9_-]{4,31}$`, which is legal under both of Huawei's statements of the rule.
///
/// The hash is always there, so no user can choose an ID that is another's derived name. IAM users' external IDs and
/// audit trails depend on this function: its results must never change.
pub fn session_name(id: &str) -> String {
    session_name_showing(id, id)
}

/// The same, with its readable part made from other text. A user may choose that, so only the hash says who it is.
pub fn session_name_showing(id: &str, readable: &str) -> String {
    let words: Vec<_> = readable
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    let mut name = words.join("_");
    if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        name.insert(0, 'u');
    }
    name.truncate(READABLE);
    name.push('-');
    for byte in crypto::sha256(id).as_ref().iter().take(HASH) {
        name.extend(
            ALPHABET
                .get(usize::from(byte % 32))
                .copied()
                .map(char::from),
        );
    }
    name
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_never_change() {
        assert_eq!(
            ["alice@example.com", "12345", "张三"].map(session_name),
            [
                "alice_example_c-7nyz4os7nejofy6e",
                "u12345-zuh23brk4bbzwmuu",
                "u-5e3aoyq4xrgqxq5p"
            ]
        );
    }
}
