//! Text that another system could take for other text, once it has trimmed what cannot be seen.

/// Unicode's Default_Ignorable_Code_Point without the variation selectors, which end many emoji, and the Braille blank.
pub fn is_invisible(c: char) -> bool {
    matches!(
        c,
        '\u{AD}' | '\u{34F}' | '\u{61C}' | '\u{115F}'..='\u{1160}'
        | '\u{17B4}'..='\u{17B5}' | '\u{180E}' | '\u{200B}'..='\u{200F}'
        | '\u{202A}'..='\u{202E}' | '\u{2060}'..='\u{206F}' | '\u{2800}' | '\u{3164}'
        | '\u{FEFF}' | '\u{FFA0}' | '\u{FFF0}'..='\u{FFFB}' | '\u{1BCA0}'..='\u{1BCA3}'
        | '\u{1D173}'..='\u{1D17A}' | '\u{E0000}'..='\u{E007E}'
    )
}

fn is_variation_selector(c: char) -> bool {
    matches!(c, '\u{180B}'..='\u{180F}' | '\u{FE00}'..='\u{FE0F}' | '\u{E007F}'..='\u{E0FFF}')
}

/// Whether it begins or ends with something that cannot be seen. Whoever trims it would make two values one.
pub fn is_padded(text: &str) -> bool {
    let is_unseen = |c: char| c.is_whitespace() || c.is_control() || is_invisible(c);
    text.starts_with(is_unseen)
        || text.starts_with(is_variation_selector)
        || text.ends_with(is_unseen)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn padding_is_whatever_cannot_be_seen_at_an_end() {
        for text in ["a", "a b", "张三", "می\u{200C}رود", "a❤\u{FE0F}"] {
            assert!(!is_padded(text), "{text:?}");
        }
        for pad in [
            ' ',
            '\t',
            '\u{A0}',
            '\u{3000}',
            '\u{200B}',
            '\u{FEFF}',
            '\u{3164}',
            '\u{202E}',
            '\u{E0041}',
        ] {
            for text in [format!("{pad}"), format!("{pad}a"), format!("a{pad}")] {
                assert!(is_padded(&text), "{text:?}");
            }
        }
        assert!(is_padded("\u{FE0F}"));
    }
}
