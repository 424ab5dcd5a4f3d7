//! The key by which deposits are found for a memo, and the step of migration 8 that adds it.

use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::{Id, Insert, Result, Row, Session, Sql};
use crate::transaction::canonical_memo;

const PAGE: usize = 2000;

/// Equal for all spellings of one memo. It is a digest, since a token's memo can be of any length.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct MemoKey([u8; 16]);

/// The part of a deposit's `details` that has its memo.
#[derive(Deserialize)]
struct WithMemo {
    memo: Option<String>,
}

impl MemoKey {
    pub(crate) fn of(memo: &str) -> Self {
        Self(Sha256::digest(canonical_memo(memo)).first_chunk().copied().unwrap_or_default())
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0
    }
}

impl Session {
    pub(crate) fn index_memos(&mut self, deposits: impl Iterator<Item = (MemoKey, Id)>) {
        let rows = deposits.map(|(memo, deposit)| [memo.bytes().into(), deposit.into()]);
        self.insert(Insert::new("deposit_memos", ["memo", "deposit"], rows));
    }

    pub(super) async fn index_old_memos(&mut self) -> Result<()> {
        // A damaged deposit must not stop the upgrade.
        let memo_of = |row: &Row| {
            let WithMemo { memo } = row.json("details").ok()?;
            Some((MemoKey::of(&memo?), row.get("id").ok()?))
        };
        let mut last = Id(-1);
        loop {
            let select = Sql::new("SELECT id, details FROM deposits WHERE id > ? ORDER BY id");
            let rows = self.rows(select.push("LIMIT ?").bind(last).bind(PAGE)).await?;
            let Some(row) = rows.last() else { return Ok(()) };
            last = row.get("id")?;
            self.index_memos(rows.iter().filter_map(memo_of));
        }
    }
}
