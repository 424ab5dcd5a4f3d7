//! The payments whose client does not know how they ended, and may build them again.
//!
//! A forward's own commit notes it, so that no crash hides it. A clear answer deletes the note.

use std::{sync::LazyLock, time::Duration};

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;

use super::intent::Intent;
use crate::{
    store::{Asked, Id, Insert, Lookup, Result, Row, Session, Sql, Store, Value},
    support::time::before,
    transaction::{Outcome, SequencedPayment, Spending, TransactionHash},
};

/// For how long a payment counts as a repeat.
const MEMORY: Duration = Duration::from_hours(1);

/// Horizon gives up on a submission after this long, so no clear answer is to be expected.
const LONGEST_WAIT: Duration = Duration::from_secs(30);

/// Tells this guard's attempts from those of other replicas, and of its own earlier runs.
static REPLICA: LazyLock<i64> = LazyLock::new(|| fastrand::i64(..));

const COLUMNS: [&str; 6] = ["sequenced", "record", "hash", "sent_at", "replica", "is_unclear"];

/// One attempt at a payment that has had no clear answer.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Unanswered {
    pub(crate) record: Id,
    pub(crate) hash: TransactionHash,
    /// Whether another replica may still be waiting for its answer. It may also have crashed.
    pub(crate) is_awaited: bool,
}

/// What an answer, or the ledger, has shown of one attempt.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum News {
    /// Its client knows that it has succeeded, so no other with its sequence number can.
    Paid,
    /// Its client knows that it is pending, or it cannot succeed. Another envelope with its
    /// sequence number still may.
    Clear,
    Unclear,
    /// This attempt came to nothing. That says nothing of an earlier one, which may be the very
    /// reason why the sequence number is refused.
    Refused,
}

/// Those of a batch's payments, and the batch's own forwards.
#[derive(Default)]
pub(crate) struct UnansweredPayments {
    earlier: Vec<(SequencedPayment, Unanswered)>,
    /// The batch's transactions that one of those could make a repeat.
    suspects: HashSet<TransactionHash>,
    /// Those of them that may have been sent already.
    resubmitted: HashSet<TransactionHash>,
    forwarded: Vec<[Value; COLUMNS.len()]>,
}

/// The question for `UnansweredPayments`.
pub(super) struct AskedUnanswered<'a> {
    spendings: Vec<&'a Spending>,
    rows: Asked,
    now: Timestamp,
}

impl<'a> AskedUnanswered<'a> {
    pub(super) fn new(
        session: &mut Session,
        spendings: impl Iterator<Item = &'a Spending>,
        now: Timestamp,
    ) -> Self {
        let spendings = Vec::from_iter(spendings);
        let payments = HashSet::from_iter(spendings.iter().map(|spending| spending.payment));
        let since = before(now, MEMORY);
        let sought = payments.into_iter().map(|payment| {
            let [first, last] = payment.sequenced_range();
            [first.into(), last.into(), since.into()]
        });
        let select = "SELECT * FROM unanswered WHERE sequenced BETWEEN ?1 AND ?2 AND sent_at >= ?3";
        Self { spendings, rows: session.look_up(Lookup::new(Sql::new(select), sought)), now }
    }

    pub(super) async fn answer(self, session: &mut Session) -> Result<UnansweredPayments> {
        let mut found = UnansweredPayments::default();
        for row in session.answer(self.rows).await? {
            let sequenced = row.get("sequenced")?;
            found.earlier.extend(Unanswered::read(&row, self.now)?.map(|one| (sequenced, one)));
        }
        let suspects = self.spendings.iter().filter(|one| found.earlier_than(one).is_some());
        found.suspects = suspects.map(|spending| spending.hash).collect();
        Ok(found)
    }
}

impl UnansweredPayments {
    /// Those whose outcomes `learn` wants.
    pub(super) fn transactions(&self) -> &HashSet<TransactionHash> {
        &self.suspects
    }

    pub(super) fn learn(&mut self, outcomes: &HashMap<TransactionHash, Outcome>) {
        let may_have_left = |hash: &&_| outcomes.get(*hash).is_some_and(|one| !one.frees(false));
        self.resubmitted = self.suspects.iter().filter(may_have_left).copied().collect();
    }

    /// The earlier attempt that it would repeat, if its policy asks. A resubmission repeats none.
    pub(crate) fn repeated_by(&self, intent: &Intent) -> Option<Unanswered> {
        let is_checked =
            intent.must_not_repeat && !self.resubmitted.contains(&intent.spending.hash);
        is_checked.then(|| self.earlier_than(&intent.spending))?
    }

    fn earlier_than(&self, spending: &Spending) -> Option<Unanswered> {
        let [first, last] = spending.payment.sequenced_range();
        let same = self.earlier.iter().filter(|(sequenced, _)| (first..=last).contains(sequenced));
        let others = same.filter(|(sequenced, _)| *sequenced != spending.sequenced);
        others.map(|(_, one)| *one).min_by_key(|one| (one.is_awaited, one.record))
    }

    pub(crate) fn forward(&mut self, spending: &Spending, record: Id, now: Timestamp) {
        self.forwarded.extend(spending.can_pay_twice().then(|| row(spending, record, now, false)));
    }

    pub(super) fn write(self, session: &mut Session) {
        session.insert(Insert::new("unanswered", COLUMNS, self.forwarded).unless_present());
    }
}

impl Unanswered {
    /// `None` while its client waits on this very guard, and so means to pay several times.
    fn read(row: &Row, now: Timestamp) -> Result<Option<Self>> {
        let is_unclear: bool = row.get("is_unclear")?;
        let is_awaited =
            !is_unclear && row.get::<Timestamp>("sent_at")? > before(now, LONGEST_WAIT);
        let one = Self { record: row.get("record")?, hash: row.get("hash")?, is_awaited };
        let is_ours = row.get::<i64>("replica")? == *REPLICA;
        Ok((!is_awaited || !is_ours).then_some(one))
    }

    /// Queues what follows from `news` of some attempts. Doing so again changes nothing.
    pub(crate) fn note<'a>(
        session: &mut Session,
        news: impl Iterator<Item = (&'a Spending, Id, News)>,
        now: Timestamp,
    ) {
        let news = Vec::from_iter(news.filter(|(spending, ..)| spending.can_pay_twice()));
        let of_kind = |kind| news.iter().filter(move |(.., own)| *own == kind);

        let unclear = of_kind(News::Unclear).map(|&(one, id, _)| (id, row(one, id, now, true)));
        let unclear = Insert::new("unanswered", COLUMNS, HashMap::from_iter(unclear).into_values());
        session.insert(unclear.or("ON CONFLICT (sequenced, record) DO UPDATE SET is_unclear = 1"));

        let delete = || Sql::new("DELETE FROM unanswered WHERE sequenced");
        for (spending, record, _) in of_kind(News::Refused) {
            session
                .queue(delete().push("= ? AND record = ?").bind(spending.sequenced).bind(*record));
        }
        // Padded, so that each statement has few forms and stays prepared.
        let padded = |kind| {
            let count = of_kind(kind).count().next_power_of_two();
            Vec::from_iter(of_kind(kind).map(|&(spending, ..)| spending).cycle().take(count))
        };
        let among = |all: &[&Spending]| delete().among(all.iter().map(|one| one.sequenced));
        let paid = padded(News::Paid);
        if !paid.is_empty() {
            session.queue(among(&paid));
        }
        let clear = padded(News::Clear);
        if !clear.is_empty() {
            session.queue(among(&clear).push("AND hash").among(clear.iter().map(|one| one.hash)));
        }
    }

    pub(crate) async fn forget_old(store: &Store) -> Result<()> {
        let cutoff = before(store.confirmed_time(), MEMORY);
        store
            .change(Sql::new("DELETE FROM unanswered WHERE sent_at < ?").bind(cutoff))
            .await
            .map(drop)
    }
}

fn row(
    spending: &Spending,
    record: Id,
    now: Timestamp,
    is_unclear: bool,
) -> [Value; COLUMNS.len()] {
    let Spending { sequenced, hash, .. } = *spending;
    [sequenced.into(), record.into(), hash.into(), now.into(), (*REPLICA).into(), is_unclear.into()]
}
