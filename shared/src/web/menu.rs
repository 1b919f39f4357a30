//! A list of things to open: the portal's accounts and agencies, or apps.

/// About what a phone shows at once.
const SHORT_LIST: usize = 8;

#[derive(Default)]
pub struct Menu {
    pub rows: Vec<Row>,
}

#[derive(Default)]
pub struct Row {
    /// It may be empty.
    pub heading: String,
    /// Shown small beside the heading, such as an account's ID.
    pub detail: String,
    pub items: Vec<Item>,
}

pub struct Item {
    pub label: String,
    /// What happens on the way, if anything does.
    pub remark: &'static str,
    /// It works without this page.
    pub url: String,
    /// With these, it is a button of the page's form, and `url` is offered for a bookmark.
    pub field: Option<(&'static str, String)>,
}

impl Menu {
    pub(super) fn needs_filter(&self) -> bool {
        self.items().count() > SHORT_LIST
    }

    pub(super) fn has_buttons(&self) -> bool {
        self.items().any(|item| item.field.is_some())
    }

    pub fn items(&self) -> impl Iterator<Item = &Item> {
        self.rows.iter().flat_map(|row| &row.items)
    }
}
