// SPDX-License-Identifier: GPL-2.0

//! Tables for the terminal.

use std::fmt::{self, Display};

use comfy_table::presets::NOTHING;
use comfy_table::CellAlignment;

/// Rows under a line of headings. A column of numbers is aligned right, and any other left.
pub struct Table {
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A table with these `headings`. One may have several lines.
    pub fn new(headings: &[&str]) -> Self {
        let mut table = Self { rows: Vec::new() };
        table.row(&[]).cells(headings);
        table
    }

    /// Starts a row with `cells`.
    pub fn row(&mut self, cells: &[&dyn Display]) -> &mut Self {
        self.rows.push(Vec::new());
        self.cells(cells)
    }

    /// Adds `cells` to the last row, or to the headings if there is no row yet.
    pub fn cells(&mut self, cells: impl IntoIterator<Item = impl Display>) -> &mut Self {
        let row = self.rows.last_mut().expect("there are headings");
        row.extend(cells.into_iter().map(|cell| cell.to_string()));
        self
    }

    fn has_numbers(&self, column: usize) -> bool {
        let mut cells = self.rows[1..].iter().filter_map(|row| row.get(column));
        cells.any(|cell| {
            let digits = cell.trim_start_matches(['+', '-', '(']);
            digits.starts_with(|c: char| c.is_ascii_digit())
        })
    }
}

/// The table, indented, with no line feed at its end.
impl Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = comfy_table::Table::new();
        table.load_style(NOTHING).add_rows(&self.rows);
        for column in table.column_iter_mut() {
            column.set_padding((2, 0));
            if self.has_numbers(column.index) {
                column.set_cell_alignment(CellAlignment::Right);
            }
        }
        f.write_str(&table.trim_fmt())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_go_left_and_numbers_right() {
        let mut table = Table::new(&["lock", "time/µs"]);
        table.row(&[&"psrwlock", &-1.5]).cells(["win"]);
        table.row(&[&"rwsem", &20]);
        let lines = [
            "  lock      time/µs",
            "  psrwlock     -1.5  win",
            "  rwsem          20",
        ];
        assert_eq!(table.to_string(), lines.join("\n"));
    }
}
