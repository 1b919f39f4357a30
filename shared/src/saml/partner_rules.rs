//! Huawei's rules for a customer's optional attributes. Each function returns the value to send, or `None`.

/// The two-digit country calling codes. Those that begin with 1 or 7 have one digit, and all others three (ITU-T E.164).
const TWO_DIGIT_CODES: [&str; 44] = [
    "20", "27", "30", "31", "32", "33", "34", "36", "39", "40", "41", "43", "44", "45", "46", "47", "48", "49", "51",
    "52", "53", "54", "55", "56", "57", "58", "60", "61", "62", "63", "64", "65", "66", "81", "82", "84", "86", "90",
    "91", "92", "93", "94", "95", "98",
];

/// The guide's pattern, with its `azA-Z` read as `a-zA-Z`.
pub(super) fn email(text: &str) -> Option<String> {
    let (local, domain) = text.split_once('@')?;
    let is_local =
        !local.is_empty() && local.chars().all(|c| c.is_ascii_alphanumeric() || ".!#$%&'*+/=?^_`{|}~-".contains(c));
    let is_label = |label: &str| {
        !label.is_empty()
            && label.trim_matches('-') == label
            && label.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
    };
    (text.len() <= 64 && is_local && domain.split('.').all(is_label)).then(|| text.to_owned())
}

/// The rule for `domain_name` when a customer is created.
pub(super) fn account_name(text: &str) -> Option<String> {
    let is_legal = (5..=32).contains(&text.len())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-')
        && !text.starts_with(|c: char| c.is_ascii_digit())
        && !text.starts_with("op_")
        && !text.starts_with("shadow_");
    is_legal.then(|| text.to_owned())
}

/// From `+8613900000000` or `0086-13900000000`. A number without its country is not guessed at.
pub fn mobile(text: &str, leading_zeros: bool) -> Option<String> {
    let (digits, stated_code) = match text.strip_prefix('+') {
        Some(number) => (number.replace([' ', '-', '.'], ""), None),
        None => {
            // Four digits, or the international prefix 00 before a three-digit code.
            let (code, number) = text.split_once('-').filter(|(code, _)| match code.len() {
                4 => code.starts_with('0'),
                5 => code.starts_with("00"),
                _ => false,
            })?;
            let code = code.trim_start_matches('0');
            (format!("{code}{number}"), Some(code))
        }
    };
    if !(7..=15).contains(&digits.len()) || !digits.bytes().all(|byte| byte.is_ascii_digit()) || digits.starts_with('0')
    {
        return None;
    }
    let code_length = if digits.starts_with(['1', '7']) {
        1
    } else if TWO_DIGIT_CODES.iter().any(|code| digits.starts_with(code)) {
        2
    } else {
        3
    };
    let (code, number) =
        digits.split_at_checked(code_length).filter(|(code, _)| stated_code.is_none_or(|stated| stated == *code))?;
    Some(if leading_zeros { format!("{code:0>4}-{number}") } else { format!("{code}-{number}") })
}
