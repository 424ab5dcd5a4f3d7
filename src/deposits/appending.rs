//! Adds deposits to the store: each only once, and none behind a crediting job's cursor.
//!
//! The watcher's deposits come in the order of their keys. Those of a rescan, or of a test network
//! that was reset, are late: they may be there already, and otherwise need a higher key.

use foldhash::{HashMap, HashSet};

use super::{
    deposit::{Deposit, ledger_of},
    search::HASH_PREFIX,
};
use crate::store::{Id, Insert, Lookup, Result, Session, Sql};

/// Horizon and RPC can give one deposit different ids, senders and memos. The closest matches are
/// paired off first, so that of a transaction's equal amounts, the missing one is what is left.
const MATCHES: [fn(&Deposit, &Deposit) -> bool; 3] = [
    |one, other| one.movement.memo == other.movement.memo && one.id == other.id,
    |one, other| {
        one.movement.memo == other.movement.memo && one.movement.from == other.movement.from
    },
    |_, _| true,
];

/// Gives those that were new. The caller holds the cursor's lock.
pub(super) async fn append(deposits: Vec<Deposit>, session: &mut Session) -> Result<Vec<Deposit>> {
    if deposits.is_empty() {
        return Ok(deposits);
    }
    let select = Sql::new("SELECT MAX(id) FROM (SELECT id FROM last_deposit")
        .push("UNION ALL SELECT MAX(id) FROM deposits) AS both_tables");
    let mut last = Id(session.number(select).await?);
    let mut deposits = without_stored(deposits, ledger_of(last), session).await?;
    for deposit in &mut deposits {
        last = deposit.paging_token.max(Id(last.0.saturating_add(1)));
        deposit.paging_token = last;
    }
    let rows = deposits.iter().map(Deposit::to_row).collect::<Result<Vec<_>>>()?;
    session.insert(Insert::new(
        "deposits",
        [
            "id",
            "closed_at",
            "hash",
            "sender",
            "recipient",
            "asset",
            "units",
            "decision",
            "first_decision",
            "is_unchecked",
            "revision",
            "details",
        ],
        rows,
    ));
    session.index_memos(deposits.iter().filter_map(Deposit::memo_key));
    let late = deposits.iter().filter(|deposit| deposit.is_late());
    let late = late.map(|one| [one.paging_token.into(), one.ledger.into(), one.time.into()]);
    session.insert(Insert::new("late_deposits", ["id", "ledger", "closed_at"], late));
    session.queue(Sql::new("UPDATE last_deposit SET id = ?").bind(last));
    Ok(deposits)
}

/// The store has no deposit of a ledger after `last_ledger`.
async fn without_stored(
    mut deposits: Vec<Deposit>,
    last_ledger: u32,
    session: &mut Session,
) -> Result<Vec<Deposit>> {
    let doubtful = deposits.iter().filter(|deposit| deposit.ledger <= last_ledger);
    let prefixes = HashSet::from_iter(doubtful.filter_map(|one| one.hash.0.get(..HASH_PREFIX)));
    let select = Sql::new("SELECT * FROM deposits WHERE substr(hash, 1, 6) = ?1");
    let asked = session.look_up(Lookup::new(select, prefixes.into_iter().map(|one| [one.into()])));

    let payment = |one: &Deposit| {
        (one.ledger, one.hash, one.movement.to, one.movement.asset, one.movement.units)
    };
    let mut stored: HashMap<_, Vec<Deposit>> = HashMap::default();
    for row in session.answer(asked).await? {
        let deposit = Deposit::read(&row)?;
        stored.entry(payment(&deposit)).or_default().push(deposit);
    }
    for matches in MATCHES {
        deposits.retain(|deposit| {
            let Some(equal) = stored.get_mut(&payment(deposit)) else { return true };
            let found = equal.iter().position(|one| matches(one, deposit));
            found.map(|place| equal.remove(place)).is_none()
        });
    }
    Ok(deposits)
}
