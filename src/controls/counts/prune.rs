//! Deletes what has left every window.

use std::time::Duration;

use bytes::Bytes;
use jiff::Timestamp;

use super::buckets::{PER_LEVEL, cutoff};
use crate::{
    controls::{counted::CountedAccounts, revision::ask_revision},
    store::{Result, Row, Sql, Store},
    support::time::before,
};

/// Kept beyond the longest window, for a replica whose clock is behind.
const SLACK: Duration = Duration::from_hours(24);

/// Rows that one transaction looks at. An index by time would cost every payment a write.
const CHUNK: usize = 2000;

/// A table, and the two columns that it is walked by. The second holds a time.
type Walk = [&'static str; 3];

/// Reservations go first, so that none that is left can take from a bucket that is gone.
const TABLES: [Walk; 2] =
    [["reserved_amounts", "id", "counted_second"], ["tallies", "counter", "bucket"]];

/// `now` is a time that the ledger confirms. Stops early if the scope changes meanwhile.
pub(crate) async fn prune(store: &Store, now: Timestamp) -> Result<()> {
    let mut session = store.read().await?;
    let revision = ask_revision(&mut session);
    let kept = CountedAccounts::read(&mut session).await?.longest_window() + SLACK;
    let revision = session.answer_number(revision).await?;
    drop(session);
    let cutoff = cutoff(before(now, kept));

    for walk @ [table, key, time] in TABLES {
        let mut after = (Bytes::new(), 0);
        while let Some((last, has_old)) = next_chunk(store, walk, &after, cutoff).await? {
            if has_old {
                let mut session = store.write_log().await?;
                let current = ask_revision(&mut session);
                if session.answer_number(current).await? != revision {
                    return session.commit().await;
                }
                let delete = Sql::new("DELETE FROM").push(table).push("WHERE");
                let delete = compared(delete, [key, time], "> (?, ?) AND", &after);
                let delete = compared(delete, [key, time], "<= (?, ?) AND", &last);
                session.queue(delete.push(time).push("% ? < ?").bind(PER_LEVEL).bind(cutoff));
                session.commit().await?;
            }
            after = last;
        }
    }
    Ok(())
}

/// Its last row, and whether it has any to delete.
async fn next_chunk(
    store: &Store,
    [table, key, time]: Walk,
    after: &(Bytes, i64),
    cutoff: i64,
) -> Result<Option<((Bytes, i64), bool)>> {
    let select = Sql::new("SELECT").push(key).push("AS one,").push(time).push("AS two FROM");
    let select = compared(select.push(table).push("WHERE"), [key, time], "> (?, ?)", after);
    let read = |row: &Row| Ok((row.get("one")?, row.get("two")?));
    let select = select.push("ORDER BY 1, 2 LIMIT ?").bind(CHUNK);
    let mut rows: Vec<(Bytes, i64)> = store.read().await?.all(select, read).await?;
    let has_old = rows.iter().any(|(_, time)| time % PER_LEVEL < cutoff);
    Ok(rows.pop().map(|last| (last, has_old)))
}

fn compared(sql: Sql, columns: [&'static str; 2], test: &'static str, to: &(Bytes, i64)) -> Sql {
    sql.push("(").join(",", columns, Sql::push).push(")").push(test).bind(to.0.clone()).bind(to.1)
}
