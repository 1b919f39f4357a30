//! Rows of text, for a person or for a spreadsheet.

use anyhow::Result;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Table,
    Csv,
    Json,
}

pub(crate) struct Sheet<const N: usize> {
    pub(crate) columns: [&'static str; N],
    pub(crate) rows: Vec<[String; N]>,
}

impl<const N: usize> Sheet<N> {
    pub(crate) fn csv(self) -> Result<String> {
        // A spreadsheet would run a cell that starts like a formula.
        let as_text = |cell: String| match cell
            .starts_with(['=', '+', '-', '@', '\t', '\r', '＝', '＋', '－', '＠'])
        {
            true => format!("'{cell}"),
            false => cell,
        };
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(self.columns)?;
        for row in self.rows {
            writer.write_record(row.map(as_text))?;
        }
        Ok(String::from_utf8(writer.into_inner()?)?)
    }

    /// Without the `hidden` columns, and without those that are empty throughout.
    pub(crate) fn table(&self, hidden: &[&str]) -> String {
        let mut lines = vec![String::new(); self.rows.len() + 1];
        for (index, heading) in self
            .columns
            .iter()
            .enumerate()
            .filter(|(_, heading)| !hidden.contains(heading))
        {
            let cells: Vec<_> = self
                .rows
                .iter()
                .filter_map(|row| Some(row.get(index)?.escape_debug().to_string()))
                .collect();
            let Some(width @ 1..) = cells.iter().map(|cell| cell.chars().count()).max() else {
                continue;
            };
            let width = width.max(heading.len());
            for (line, cell) in lines
                .iter_mut()
                .zip([heading.to_uppercase()].into_iter().chain(cells))
            {
                *line += &format!("{cell:width$}  ");
            }
        }
        lines
            .iter()
            .map(|line| format!("{}\n", line.trim_end()))
            .collect()
    }
}
