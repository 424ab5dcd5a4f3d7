//! Addresses that no guard names any more. They stay watched for a while, because their file may
//! only have been cut short, or the watcher may not have read their last deposits yet.

use std::{fmt, time::Duration};

use bytes::Bytes;
use foldhash::HashSet;
use jiff::Timestamp;

use super::cursor::Cursor;
use crate::{
    store::{Id, Result, Row, Session, Sql},
    support::{
        sync::compute,
        time::{after, before},
    },
};

/// In the time of the ledgers that have been read, so that no outage uses it up.
const GRACE: Duration = Duration::from_hours(1);

/// The size of an address in a packed list.
const WIDTH: usize = 33;

/// Those that are still watched.
#[derive(Debug, Clone, Copy)]
pub(super) struct Dropped {
    pub(super) addresses: usize,
    /// When the first of them were dropped.
    since: Timestamp,
}

impl Dropped {
    pub(super) async fn read(session: &mut Session) -> Result<Option<Self>> {
        let select = Sql::new("SELECT CAST(SUM(length(addresses)) AS BIGINT) AS bytes,")
            .push("MIN(dropped_at) AS since FROM dropped_addresses");
        let read = |row: &Row| {
            let Some(since) = row.get("since")? else { return Ok(None) };
            Ok(Some(Self { addresses: row.get::<usize>("bytes")? / WIDTH, since }))
        };
        Ok(session.all(select, read).await?.pop().flatten())
    }
}

impl fmt::Display for Dropped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let end = after(self.since, GRACE);
        write!(
            f,
            "--watch has lost {} of its addresses; unless they are put back, their deposits will \
             be missed from {end:.0} on",
            self.addresses
        )
    }
}

/// Keeps the addresses that the packed lists `earlier` have and `present` lack, and forgets those
/// that are back. Says whether it has kept any more.
pub(super) async fn note_change(
    earlier: Vec<Bytes>,
    present: Vec<Bytes>,
    session: &mut Session,
) -> Result<bool> {
    let read = |row: &Row| Ok((row.get("dropped_at")?, row.get("addresses")?));
    let kept: Vec<(Timestamp, Bytes)> =
        session.all(Sql::new("SELECT * FROM dropped_addresses"), read).await?;
    let now = Timestamp::now();
    let rows = compute(move || {
        let mut seen = HashSet::from_iter(present.iter().flat_map(unpacked).copied());
        let all = kept.into_iter().chain(earlier.into_iter().map(|list| (now, list)));
        let mut rows = Vec::new();
        for (time, list) in all {
            let lost =
                Vec::from_iter(unpacked(&list).iter().copied().filter(|one| seen.insert(*one)));
            rows.extend((!lost.is_empty()).then(|| (time, Bytes::from(lost.into_flattened()))));
        }
        rows
    })
    .await;
    let has_more = rows.iter().any(|(time, _)| *time == now);
    session.queue(Sql::new("DELETE FROM dropped_addresses"));
    for (time, list) in rows {
        let insert = Sql::new(
            "INSERT INTO dropped_addresses (id, dropped_at, addresses) \
            VALUES (?, ?, ?)",
        );
        session.queue(insert.bind(Id::new()).bind(time).bind(list));
    }
    Ok(has_more)
}

/// Stops watching those whose time is up. If there were any, gives the last ledger read for them.
pub(super) async fn expire(session: &mut Session) -> Result<Option<u32>> {
    let cursor = Cursor::read(session).await?;
    let Some(closed_at) = cursor.closed_at else { return Ok(None) };
    let delete = Sql::new("DELETE FROM dropped_addresses WHERE dropped_at < ?");
    let deleted = session.run(delete.bind(before(closed_at, GRACE))).await?;
    Ok(cursor.ledger.filter(|_| deleted > 0))
}

fn unpacked(list: &Bytes) -> &[[u8; WIDTH]] {
    list.as_chunks().0
}
