//! The mark in the description of all that we make or take over, and whose an object therefore is.
//!
//! Users' accounts store it, so each form that was ever written must still be read:
//! `Managed by fedbridge (PREFIX)`, and the same followed by ` id=ID`, and by ` adopted` if it was taken over.

const START: &str = "Managed by fedbridge (";
/// IAM's limit.
const DESCRIPTION_BYTES: usize = 255;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Standing {
    Made,
    /// Ours to change, but not to delete: it was taken over, or its mark cannot tell.
    Kept,
    /// It has our prefix, and nothing shows whether we or another deployment wrote that.
    Doubtful,
    /// Another deployment's.
    Foreign,
    ByHand,
}

#[derive(Default)]
pub(super) struct Marks {
    pub(super) prefix: String,
    /// `None` while the keys have no owner.
    pub(super) id: Option<String>,
    /// Those in the marks of objects that hold a key of ours. Either our record was lost, or the key was copied.
    pub(super) other_ids: Vec<String>,
    /// Whether the older mark with our prefix is ours.
    pub(super) owns_older: bool,
    /// The secrets are out of reach, so every mark with our prefix is taken for ours.
    pub(super) is_unverified: bool,
}

struct Mark<'a> {
    prefix: &'a str,
    id: Option<&'a str>,
    is_adopted: bool,
}

impl Standing {
    pub(super) fn is_ours(self) -> bool {
        matches!(self, Self::Made | Self::Kept)
    }
}

impl Marks {
    pub(super) fn made(&self) -> String {
        let id = self
            .id
            .as_ref()
            .map(|id| format!(" id={id}"))
            .unwrap_or_default();
        format!("{START}{}){id}", self.prefix)
    }

    /// It keeps as much of the former description as fits.
    pub(super) fn adopted(&self, former: Option<&str>) -> String {
        let former = former
            .unwrap_or_default()
            .replace(&format!("{START}{})", self.prefix), "");
        let mut text = format!("{} adopted {}", self.made(), former.trim());
        text.truncate(text.floor_char_boundary(DESCRIPTION_BYTES));
        text.trim_end().to_owned()
    }

    pub(super) fn standing(&self, description: Option<&str>) -> Standing {
        match Mark::read(description) {
            None => Standing::ByHand,
            Some(mark) if self.has_our_id(description) => mark.standing(),
            Some(mark) if mark.prefix != self.prefix => Standing::Foreign,
            Some(mark) if self.is_unverified => mark.standing(),
            Some(Mark { id: Some(id), .. }) if self.other_ids.iter().all(|other| other != id) => {
                Standing::Foreign
            }
            Some(Mark { id: Some(_), .. }) if self.id.is_some() => Standing::Doubtful,
            Some(_) if self.owns_older => Standing::Kept,
            Some(_) => Standing::Doubtful,
        }
    }

    pub(super) fn has_our_id(&self, description: Option<&str>) -> bool {
        self.id.is_some() && Mark::read(description).and_then(|mark| mark.id) == self.id.as_deref()
    }

    pub(super) fn has_our_prefix(&self, description: Option<&str>) -> bool {
        Mark::read(description).is_some_and(|mark| mark.prefix == self.prefix)
    }

    /// For an object that holds a key of ours.
    pub(super) fn learn_from(&mut self, description: Option<&str>) {
        self.owns_older = true;
        let mark = Mark::read(description).filter(|mark| mark.prefix == self.prefix);
        self.other_ids
            .extend(mark.and_then(|mark| mark.id).map(String::from));
    }
}

impl<'a> Mark<'a> {
    fn read(description: Option<&'a str>) -> Option<Self> {
        let (prefix, rest) = description?.split_once(START)?.1.split_once(')')?;
        let mut words = rest.split_whitespace();
        let id = words.next().and_then(|word| word.strip_prefix("id="));
        Some(Self {
            prefix,
            id,
            is_adopted: words.next() == Some("adopted"),
        })
    }

    fn standing(&self) -> Standing {
        if self.id.is_some() && !self.is_adopted {
            Standing::Made
        } else {
            Standing::Kept
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Standing::*;
    use super::*;

    fn ours() -> Marks {
        Marks {
            prefix: "acme".into(),
            id: Some("01".into()),
            ..Marks::default()
        }
    }

    #[test]
    fn each_stored_form_says_whose_the_object_is() {
        let proven = Marks {
            owns_older: true,
            ..ours()
        };
        let blind = Marks {
            id: None,
            is_unverified: true,
            ..ours()
        };
        for (description, expected) in [
            ("Managed by fedbridge (acme) id=01", [Made, Made, Made]),
            (
                "Managed by fedbridge (acme) id=01 adopted Made by Ann",
                [Kept, Kept, Kept],
            ),
            (
                "Managed by fedbridge (acme) id=012",
                [Foreign, Foreign, Made],
            ),
            ("Managed by fedbridge (acme)", [Doubtful, Kept, Kept]),
            (
                "Managed by fedbridge (acme) Made by Ann",
                [Doubtful, Kept, Kept],
            ),
            ("Managed by fedbridge (acme2)", [Foreign, Foreign, Foreign]),
            ("Made by Ann", [ByHand, ByHand, ByHand]),
        ] {
            let found = [&ours(), &proven, &blind].map(|marks| marks.standing(Some(description)));
            assert_eq!(found, expected, "{description}");
        }
    }

    #[test]
    fn a_shared_key_never_makes_another_id_ours_to_delete() {
        let theirs = Some("Managed by fedbridge (acme) id=02");
        for (id, expected) in [(ours().id, Doubtful), (None, Kept)] {
            let mut marks = Marks { id, ..ours() };
            assert_eq!(marks.standing(theirs), Foreign);
            marks.learn_from(theirs);
            assert_eq!(marks.standing(theirs), expected);
        }
    }

    #[test]
    fn a_long_description_is_cut_to_iams_bytes() {
        let text = ours().adopted(Some(&"运维".repeat(60)));
        assert!((253..=255).contains(&text.len()));
        assert_eq!(ours().standing(Some(&text)), Kept);
    }
}
