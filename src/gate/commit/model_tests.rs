//! Plays random submissions, retries, outcomes, votes, crashes and clock steps against the real
//! `judge`, `commit` and store, and then compares what has landed with what the policy allows.

use jiff::SignedDuration;
use stellar_xdr::{Asset::Native, Transaction};

use super::*;
use crate::{
    controls::{Intent, Vote, highest_use, prune},
    directory::{DirectoryConfig, Source},
    gate::{Policies, PolicySlot, Screened, Screener},
    policy::{ApprovalStatus, Policy, Verdict},
    store::{Author, KeyRole, KeyTerms, Location, Principal, Store, decisions::Context},
    support::{ledger_clock::LedgerClock, metrics::Metrics, net::tls_config},
    transaction::{Network, Outcome, fixtures::*},
};

#[path = "../../../tests/guard/support/for_unit_tests.rs"]
pub(super) mod support;

const SEEDS: u64 = 8;
const STEPS: usize = 400;
/// Until then the policy has no limits, so the log must be counted for them.
const UNLIMITED_STEPS: usize = 25;

/// The name, the maximum in stroops, the window in seconds, and the other settings.
const LIMITS: [(&str, i64, i64, &str); 3] = [
    ("short", 100, 100, "approvals = 2"),
    ("payee", 70, 300, "approvals = 1\nper = 'payee'"),
    ("long", 2500, 300 * 86_400, ""),
];

/// A payee and an amount. There are few, so that the same payment comes in many transactions.
type Payment = (u8, i64);

/// One transaction, and what the network has done with it.
struct Sent {
    payment: Payment,
    /// The limits that approvers have lifted for any attempt at it.
    lifted: Vec<String>,
    /// The attempt by which it landed.
    landed: Option<usize>,
    has_expired: bool,
}

/// One time that the guard cleared a transaction.
struct Cleared {
    attempt: Arc<Attempt>,
    time: Timestamp,
    transaction: usize,
    /// The request that it has passed by.
    approval: Option<String>,
    was_limited: bool,
    /// `None` while its submission waits for an answer.
    outcome: Option<Outcome>,
}

struct World {
    random: fastrand::Rng,
    now: Timestamp,
    clock: Arc<LedgerClock>,
    store: Store,
    controls: Controls,
    screener: Screener,
    transactions: Vec<Sent>,
    attempts: Vec<Cleared>,
    requests: Vec<(String, Payment)>,
    approved: Vec<(String, Payment)>,
    voters: Vec<Principal>,
}

fn network() -> Network {
    Network::new("")
}

async fn screener(has_limits: bool) -> Screener {
    let limits = LIMITS.iter().filter(|_| has_limits).map(|(name, max, window, more)| {
        format!(
            "[[rule]]\nname = '{name}'\ncheck = 'limit'\nasset = 'native'\nmax = '0.{max:07}'\n\
             window = '{window}s'\naction = 'reject'\n{more}\n"
        )
    });
    let text =
        String::from_iter(limits) + "[[rule]]\nname = 'a'\ncheck = 'sweep'\naction = 'reject'";
    let (policy, _) = Policy::parse(&text, Timestamp::MIN).unwrap();
    let directory = Source::Sample(format!("address,tags\n{},malicious", g(99)));
    let config = DirectoryConfig::new(vec![directory], tls_config(None).unwrap());
    let policies = Policies::new(PolicySlot::new(None, "", policy));
    Screener::open(policies, config, None, Arc::new(Metrics::new().unwrap())).await.unwrap()
}

async fn controls(store: &Store) -> Controls {
    Controls::open(store.clone(), Arc::new(Metrics::new().unwrap())).await.unwrap()
}

impl World {
    async fn step(&mut self) {
        match self.random.u8(..20) {
            0..7 => self.submit().await,
            7..12 => self.answer().await,
            12..14 => self.look_up(false).await,
            14..17 => self.vote().await,
            17 => {
                let unanswered = self.attempts.iter_mut().filter(|one| one.outcome.is_none());
                unanswered.for_each(|attempt| attempt.outcome = Some(Outcome::Unknown));
                self.controls = controls(&self.store).await;
                prune(&self.store, self.now).await.unwrap();
            }
            _ => {
                let seconds = [-20, 1, 30, 99, 101, 400, 90_000][self.random.usize(..7)];
                self.now += SignedDuration::from_secs(seconds);
                self.clock.note(0, self.now);
            }
        }
        // What was sent with no clear answer can land at any time.
        let place = self.random.usize(..=self.attempts.len());
        if self.attempts.get(place).is_some_and(|one| one.outcome.is_some_and(Outcome::is_open)) {
            self.land(place);
        }
    }

    /// Several in one commit.
    async fn submit(&mut self) {
        let transactions = Vec::from_iter((0..self.random.usize(1..=4)).map(|_| self.pick()));
        let mut all = Vec::new();
        for transaction in &transactions {
            all.push(self.screen(*transaction).await);
        }
        let batch = Batch { pending: &Vec::from_iter(&all), settlements: &[], now: self.now };
        let decided = commit(&self.controls, &batch).await.unwrap();
        for ((transaction, pending), decided) in transactions.into_iter().zip(all).zip(decided) {
            match decided.map(|completed| completed.into_parts().0) {
                Ok(verdict) if verdict.is_rejection() => {
                    let payment = self.transactions[transaction].payment;
                    self.requests.extend(verdict.approval.map(|approval| (approval.id, payment)));
                }
                Ok(verdict) => self.send(transaction, pending.attempt, verdict),
                // The clock has stepped back to before an earlier rejection.
                Err(Stopped::Unrecorded(_, Unrecorded::Overtaken)) => {}
                Err(other) => panic!("{other:?}"),
            }
        }
    }

    /// A retry, a new transaction for an approved payment, or any new one.
    fn pick(&mut self) -> usize {
        let known = self.transactions.len();
        let payment = match (self.random.u8(..3), self.approved.last()) {
            (0, _) if known > 0 => return self.random.usize(known.saturating_sub(12)..known),
            (1, Some((_, approved))) => *approved,
            _ => (self.random.u8(2..5), [1, 29, 35, 70, 101][self.random.usize(..5)]),
        };
        self.transactions.push(Sent {
            payment,
            lifted: Vec::new(),
            landed: None,
            has_expired: false,
        });
        known
    }

    async fn screen(&mut self, transaction: usize) -> Pending {
        let (payee, stroops) = self.transactions[transaction].payment;
        let seq_num = (transaction as i64).into();
        let inner = Transaction { seq_num, ..tx([pay_stroops(plain(payee), Native, stroops)]) };
        let text = if self.random.bool() { xdr(inner) } else { xdr(fee_bump(9, inner)) };
        let screening =
            self.screener.screen(text.parse().unwrap(), network(), self.screener.policy());
        let Screened { case, verdict, .. } = screening.await.unwrap();
        self.now += SignedDuration::from_micros(1);
        let intent = Arc::new(Intent::new(&case, &verdict, false));
        let attempt = Attempt::new(Arc::clone(&intent.spending), Stage::Queued);
        let submission = Arc::new(Submission::new(case, intent, Context::for_tests(), self.now));
        let first = submission.with(verdict).unwrap();
        Pending { first, submission: Some(submission), may_wait: false, attempt }
    }

    fn send(&mut self, transaction: usize, attempt: Arc<Attempt>, verdict: Verdict) {
        let Verdict { lifted_by: approval, lifted_limits, measures, .. } = verdict;
        assert!(approval.is_some() || lifted_limits.is_empty());
        let previous = self.attempts.last().and_then(|last| last.attempt.id());
        assert!(attempt.id() > previous, "ids rise, wherever the clock goes");
        self.transactions[transaction].lifted.extend(lifted_limits.into_iter().map(|one| one.rule));
        let was_limited = !measures.is_empty();
        self.attempts.push(Cleared {
            attempt,
            time: self.now,
            transaction,
            approval,
            was_limited,
            outcome: None,
        });
    }

    /// Says whether this attempt has made it land.
    fn land(&mut self, attempt: usize) -> bool {
        let sent = &mut self.transactions[self.attempts[attempt].transaction];
        !sent.has_expired && *sent.landed.get_or_insert(attempt) == attempt
    }

    async fn answer(&mut self) {
        use Outcome::*;
        for place in 0..self.attempts.len() {
            if self.attempts[place].outcome.is_none() && self.random.bool() {
                let outcome =
                    [NotSent, Failed, Unknown, Pending, Succeeded][self.random.usize(..5)];
                let is_refused = outcome == Succeeded && !self.land(place);
                self.settle(place, if is_refused { Failed } else { outcome }, false).await;
            }
        }
    }

    /// What has not landed by then has passed its time bound.
    async fn look_up(&mut self, all: bool) {
        for place in 0..self.attempts.len() {
            if self.attempts[place].outcome.is_none_or(Outcome::is_open)
                && (all || self.random.u8(..4) == 0)
            {
                let sent = &mut self.transactions[self.attempts[place].transaction];
                sent.has_expired = sent.landed.is_none();
                let outcome = if sent.has_expired { Outcome::Failed } else { Outcome::Succeeded };
                self.settle(place, outcome, true).await;
            }
        }
    }

    /// Twice now and then, as after a commit that only seemed to fail.
    async fn settle(&mut self, place: usize, outcome: Outcome, is_final: bool) {
        self.attempts[place].outcome = Some(outcome);
        let attempt = Arc::clone(&self.attempts[place].attempt);
        let basis = if is_final { Basis::Ledger } else { Basis::Answer };
        let settlements = &[(
            attempt.id().unwrap(),
            &Settlement { attempt, upstream: outcome.into(), basis, is_signed: false },
        )];
        for _ in 0..1 + self.random.u8(..4) / 3 {
            commit(&self.controls, &Batch { pending: &[], settlements, now: self.now })
                .await
                .unwrap();
        }
    }

    async fn vote(&mut self) {
        let recent = self.requests.iter().rev().take(3).cloned().collect::<Vec<_>>();
        for (id, payment) in recent {
            let voter = &self.voters[usize::from(self.random.u8(..3))];
            let vote = Vote::new(voter, self.random.u8(..8) > 0, None, self.now);
            let cast = vote.cast(&self.store, &id).await;
            if cast.is_ok_and(|request| request.approval().status == ApprovalStatus::Approved) {
                self.approved.push((id, payment));
            }
        }
    }

    /// The reference. Gives the number of transactions that have landed by an approval.
    fn assert_no_more_landed_than_allowed(&self) -> usize {
        let landed = self.transactions.iter().filter_map(|sent| Some((sent, sent.landed?)));
        let landed =
            Vec::from_iter(landed.map(|(sent, place)| (sent, place, &self.attempts[place])));
        for (sent, place, attempt) in landed.iter().filter(|(.., attempt)| attempt.was_limited) {
            for (rule, max, window, more) in LIMITS {
                let start = attempt.time - SignedDuration::from_secs(window);
                let counts = |other: &Sent| {
                    !other.lifted.contains(&rule.to_owned())
                        && (!more.contains("payee") || other.payment.0 == sent.payment.0)
                };
                let before = landed.iter().filter(|(_, at, one)| at <= place && one.time > start);
                let sum: i64 = before.filter(|one| counts(one.0)).map(|one| one.0.payment.1).sum();
                assert!(!counts(sent) || sum <= max, "{sum} has landed under `{rule}`");
            }
        }
        let mut unused = self.approved.clone();
        for (sent, _, attempt) in &landed {
            if let Some(id) = attempt.approval.clone() {
                let place = unused.iter().position(|one| *one == (id.clone(), sent.payment));
                unused.remove(place.expect("an approval pays once, and only its own payment"));
            }
        }
        self.approved.len() - unused.len()
    }

    /// Once every outcome is known, exactly what has landed is still counted.
    async fn assert_all_else_is_freed(&mut self) {
        self.look_up(true).await;
        let limits = &self.screener.policy().needs.limits;
        let uses = highest_use(&self.store, &limits[2], limits, network(), self.now).await.unwrap();
        let landed = self.transactions.iter().filter(|sent| sent.landed.is_some());
        let landed: i64 = landed.map(|sent| sent.payment.1).sum();
        assert_eq!(uses[0].used.amount.units().unwrap().as_i64(), landed);
    }
}

/// Gives the number of payments that have landed by an approval.
async fn play(seed: u64, location: Location) -> usize {
    let now = "2027-03-01T12:00:00.5Z".parse().unwrap();
    let clock = Arc::new(LedgerClock::default());
    clock.note(0, now);
    let store = Store::open(location).await.unwrap().with_clock(Arc::clone(&clock));
    for name in ["0", "1", "2"] {
        let terms = KeyTerms { role: KeyRole::Approver, policy: None, expires_at: None };
        let author = Author { by: "test".into(), reason: None };
        store.create_key(name, &terms, &author).await.unwrap();
    }
    let voters = store.keys().await.unwrap().into_iter().map(|key| key.unwrap().principal());
    let mut world = World {
        voters: voters.collect(),
        random: fastrand::Rng::with_seed(seed),
        now,
        clock,
        controls: controls(&store).await,
        screener: screener(false).await,
        store,
        transactions: Vec::new(),
        attempts: Vec::new(),
        requests: Vec::new(),
        approved: Vec::new(),
    };
    for step in 0..STEPS {
        if step == UNLIMITED_STEPS {
            world.screener = screener(true).await;
            world
                .controls
                .count_for(&world.screener.policies.all(), Default::default(), world.now)
                .await
                .unwrap();
        }
        world.step().await;
    }
    let approved = world.assert_no_more_landed_than_allowed();
    world.assert_all_else_is_freed().await;
    approved
}

#[tokio::test]
async fn no_more_lands_than_was_allowed_on_sqlite() {
    let mut approved = 0;
    for seed in 0..SEEDS {
        let dir = tempfile::tempdir().unwrap();
        approved += play(seed, Location::in_dir(dir.path())).await;
    }
    assert!(approved > 20, "only {approved} payments have landed by an approval");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn no_more_lands_than_was_allowed_on_postgres() {
    let mut approved = 0;
    for seed in SEEDS..2 * SEEDS {
        let database = support::Postgres::new().await;
        approved += play(seed, Location::Postgres(database.url.parse().unwrap())).await;
    }
    assert!(approved > 20, "only {approved} payments have landed by an approval");
}
