//! What a trial sign-in showed.

use anyhow::Result;
use serde_json::json;

use crate::report::Report;
use crate::ui::Ui;

#[derive(Default)]
pub(super) struct Outcome {
    pub(super) report: Report,
    /// The token's claims, as the site sent them.
    pub(super) claims: Vec<(String, String)>,
    /// What the service provider would be told about the user.
    pub(super) attributes: Vec<(String, String)>,
    /// The whole assertion, without its signature.
    pub(super) assertion: Option<String>,
}

impl Outcome {
    /// Each heading with its rows, if it has any.
    pub(super) fn tables(&self) -> impl Iterator<Item = (&'static str, &[(String, String)])> {
        let all = [
            ("The source sent", self.claims.as_slice()),
            ("The service would be sent", &self.attributes),
        ];
        all.into_iter().filter(|(_, rows)| !rows.is_empty())
    }

    pub(super) fn print(&self, ui: &Ui, as_json: bool) -> Result<()> {
        if as_json {
            let fields = |rows: &[(String, String)]| -> Vec<_> {
                rows.iter()
                    .map(|(name, value)| json!({"name": name, "value": value}))
                    .collect()
            };
            return ui.json(&json!({
                "ok": self.report.is_ok(),
                "checks": self.report.checks,
                "claims": fields(&self.claims),
                "attributes": fields(&self.attributes),
                "assertion": self.assertion,
            }));
        }
        for (heading, rows) in self.tables() {
            ui.table(heading, rows);
        }
        self.report.print(ui);
        Ok(())
    }
}
