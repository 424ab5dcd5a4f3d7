//! The columns of an export of deposits. Each deposit has one row.

use std::{io, iter::once};

use super::Deposit;
use crate::export::{Cell, Exported, field_text};

/// Each is a field of the deposit, except `messages`.
const CSV_COLUMNS: [&str; 17] = [
    "time",
    "id",
    "ledger",
    "hash",
    "from",
    "to",
    "amount",
    "asset",
    "memo",
    "decision",
    "first_decision",
    "revised_at",
    "policy_version",
    "messages",
    "findings",
    "exceptions",
    "memo_type",
];

impl Exported for Deposit {
    const TITLE: &str = "Deposits";
    const SHEET_COLUMNS: &[(&str, u16)] = &[
        ("time", 20),
        ("decision", 10),
        ("first_decision", 16),
        ("from", 20),
        ("to", 20),
        ("amount", 22),
        ("asset", 20),
        ("memo", 22),
        ("messages", 60),
        ("ledger", 11),
        ("id", 32),
        ("hash", 20),
        ("policy_version", 18),
    ];

    fn csv_columns() -> impl Iterator<Item = &'static str> {
        CSV_COLUMNS.into_iter()
    }

    fn csv_row(&self) -> io::Result<Vec<String>> {
        let fields = serde_json::to_value(self)?;
        let cell = |column| match column {
            "messages" => self.messages().join(" "),
            _ => field_text(&fields, column),
        };
        Ok(CSV_COLUMNS.map(cell).into())
    }

    fn sheet_rows(&self) -> impl Iterator<Item = impl IntoIterator<Item = Option<Cell>>> {
        let movement = &self.movement;
        once([
            Some(Cell::Time(self.time)),
            Some(Cell::text(self.decision)),
            Some(Cell::text(self.first_decision)),
            movement.from.map(Cell::text),
            Some(Cell::text(movement.to)),
            movement.funds().amount_text().map(Cell::Amount),
            Some(Cell::text(movement.asset)),
            movement.memo.as_ref().map(Cell::text),
            Some(Cell::Text(self.messages().join(" "))),
            Some(Cell::Index(self.ledger as usize)),
            Some(Cell::text(&self.id)),
            Some(Cell::text(self.hash)),
            Some(Cell::text(&self.policy_version)),
        ])
    }
}
