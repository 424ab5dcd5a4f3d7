//! A step of migration 8. Until then, a vote had only the name of its key.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};

use super::{PrincipalId, Result, Row, Session, Sql};

const PAGE: usize = 500;

/// The keys that are not revoked, by name, each with the time when it was made.
type KeysByName = BTreeMap<String, (PrincipalId, Timestamp)>;

/// A vote as version 8 stores it.
#[derive(Serialize, Deserialize)]
struct NamedVote {
    by: String,
    voter: Option<PrincipalId>,
    approves: bool,
    reason: Option<String>,
    time: Timestamp,
}

impl Session {
    /// A vote that had lapsed gets no voter, and so stays lapsed.
    pub(super) async fn give_votes_their_voters(&mut self) -> Result<()> {
        let keys = Sql::new("SELECT * FROM keys WHERE revoked_at IS NULL");
        let read =
            |row: &Row| Ok((row.get("name")?, (row.get("principal")?, row.get("created_at")?)));
        let keys = KeysByName::from_iter(self.all(keys, read).await?);
        let mut last = 0_i64;
        loop {
            let select =
                Sql::new("SELECT id, state FROM approvals WHERE id > ? ORDER BY id LIMIT ?");
            let rows = self.rows(select.bind(last).bind(PAGE)).await?;
            if rows.is_empty() {
                return Ok(());
            }
            for row in rows {
                last = row.get("id")?;
                // A damaged request lets nothing pass, and must not stop the upgrade.
                if let Ok(Some(state)) = with_voters(&row, &keys) {
                    let update = Sql::new("UPDATE approvals SET state = ? WHERE id = ?");
                    self.queue(update.bind(state).bind(last));
                }
            }
        }
    }
}

/// The request's new state. `None` if it has no vote.
fn with_voters(row: &Row, keys: &KeysByName) -> Result<Option<String>> {
    let mut state: BTreeMap<String, Box<RawValue>> = row.json("state")?;
    let Some(stored) = state.get_mut("votes") else { return Ok(None) };
    let mut votes: Vec<NamedVote> = serde_json::from_str(stored.get())?;
    if votes.is_empty() {
        return Ok(None);
    }
    for vote in &mut votes {
        // A key that is newer than the vote has only taken over a revoked key's name.
        let key = keys.get(&vote.by).filter(|(_, made_at)| *made_at <= vote.time);
        vote.voter = key.map(|(id, _)| id.clone());
    }
    *stored = to_raw_value(&votes)?;
    Ok(Some(serde_json::to_string(&state)?))
}
