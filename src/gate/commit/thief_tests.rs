//! The model test of the co-signer. A thief has the hot key and an API key, keeps every envelope that
//! either of two replicas has signed, and submits any of them to the network at any time.

use std::time::Duration;

use jiff::SignedDuration;
use stellar_xdr::{
    Asset::Native, FeeBumpTransactionEnvelope, Preconditions, PreconditionsV2, TimeBounds,
    Transaction, TransactionEnvelope, TransactionV1Envelope,
};
use tempfile::TempDir;

use super::{model_tests::support, *};
use crate::{
    controls::{Intent, Vote, prune},
    cosigning::{CosignerTerms, RequestPurpose, Setup},
    gate::{Cosigner, KeySource, Keyring},
    policy::{Case, Policy, Standing, judge},
    store::{Author, KeyRole, KeyTerms, Location, Principal, Store, decisions::Context},
    support::{ledger_clock::LedgerClock, metrics::Metrics},
    transaction::{
        Address, Envelope, Network, Outcome, Signers, SignersByAccount, TransactionHash,
        fixtures::*,
    },
};

const SEEDS: u64 = 4;
const STEPS: usize = 600;

/// In stroops, and in seconds.
const MAX_PAYMENTS: i64 = 100;
const MAX_FEES: i64 = 60;
const WINDOW: i64 = 100;
const VALIDITY: i64 = 300;

const HOT: u8 = 1;
const CHANNEL: u8 = 2;
const THIEF: u8 = 3;
const COLD: u8 = 4;

/// What the thief asks for.
#[derive(Clone, Copy)]
struct Theft {
    source: u8,
    sequence: i64,
    may_skip: bool,
    payee: u8,
    stroops: i64,
    /// The hot wallet only pays the fee, of a transaction that the thief owns.
    is_fee_bump: bool,
    fee: i64,
    until: i64,
}

/// One time that the guard cleared a theft.
struct Cleared {
    theft: Theft,
    attempt: Arc<Attempt>,
    approval: Option<String>,
    /// Whether the thief has got the guard's signature.
    is_signed: bool,
    is_open: bool,
}

/// A transaction in a ledger.
struct Landed {
    hash: TransactionHash,
    second: i64,
    has_succeeded: bool,
    cleared: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Sent,
    Refused,
    HandedBack,
    KilledBeforeItAnswers,
    KilledBeforeItSigns,
    KeyFails,
}

const FATES: [Fate; 6] = [
    Fate::Sent,
    Fate::Refused,
    Fate::HandedBack,
    Fate::KilledBeforeItAnswers,
    Fate::KilledBeforeItSigns,
    Fate::KeyFails,
];

struct World {
    random: fastrand::Rng,
    /// What mostly becomes of a cleared theft in this game, since some faults need a long row of one.
    usual_fate: Fate,
    now: Timestamp,
    clock: Arc<LedgerClock>,
    store: Store,
    replicas: [Controls; 2],
    cosigner: Cosigner,
    policy: Arc<Policy>,
    signers: SignersByAccount,
    approver: Principal,
    held: Vec<(String, Theft)>,
    cleared: Vec<Cleared>,
    /// By the number of the account.
    sequences: [i64; 3],
    landed: Vec<Landed>,
}

fn address(n: u8) -> Address {
    Address::Account(Key::new(n).public().0)
}

fn policy() -> Policy {
    let rules = [
        format!(
            "check = 'limit'\nasset = 'native'\nmax = '0.{MAX_PAYMENTS:07}'\nwindow = '{WINDOW}s'\napprovals = 1\nexempt = ['{}']",
            g(COLD)
        ),
        format!("check = 'limit'\nasset = 'fees'\nmax = '0.{MAX_FEES:07}'\nwindow = '{WINDOW}s'"),
    ];
    let section = |(n, rule)| {
        format!(
            "[[rule]]\nname = '{n}'\naccounts = ['{}']\naction = 'reject'\n{rule}\n",
            address(HOT)
        )
    };
    Policy::parse(&String::from_iter(rules.iter().enumerate().map(section)), Timestamp::MIN)
        .unwrap()
        .0
}

async fn replica(store: &Store) -> Controls {
    Controls::open(store.clone(), Arc::new(Metrics::new().unwrap())).await.unwrap()
}

impl Theft {
    fn envelope(&self) -> Envelope {
        let time_bounds =
            Some(TimeBounds { min_time: 0.into(), max_time: self.until.cast_unsigned().into() });
        let min_seq_num = self.may_skip.then(|| 0.into());
        let mut tx = Transaction {
            source_account: Key::new(self.source).account(),
            seq_num: self.sequence.into(),
            fee: self.fee.try_into().unwrap(),
            cond: Preconditions::V2(PreconditionsV2 {
                time_bounds,
                min_seq_num,
                ..Default::default()
            }),
            ..tx([pay_stroops(plain(self.payee), Native, self.stroops)])
        };
        let sign = |keys: &[u8], unsigned: TransactionEnvelope| {
            Vec::from_iter(keys.iter().map(|n| Key::new(*n).sign("", unsigned.clone())))
                .try_into()
                .unwrap()
        };
        let envelope = if self.is_fee_bump {
            let TransactionEnvelope::TxFeeBump(mut bump) = fee_bump(0, tx) else { panic!() };
            bump.tx.fee_source = Key::new(HOT).account();
            bump.tx.fee = self.fee;
            let signatures = sign(&[HOT], TransactionEnvelope::TxFeeBump(bump.clone()));
            TransactionEnvelope::TxFeeBump(FeeBumpTransactionEnvelope { signatures, ..bump })
        } else {
            tx.operations
                .iter_mut()
                .for_each(|op| op.source_account = Some(Key::new(HOT).account()));
            let keys: &[u8] = if self.source == HOT { &[HOT] } else { &[CHANNEL, HOT] };
            TransactionEnvelope::Tx(TransactionV1Envelope {
                signatures: sign(keys, tx.clone().into()),
                tx,
            })
        };
        xdr(envelope).parse().unwrap()
    }
}

impl World {
    async fn step(&mut self) {
        self.now += SignedDuration::from_secs(1);
        self.clock.note(0, self.now);
        match self.random.u8(..20) {
            0..8 => {
                let theft = self.pick();
                // Now and then, more attempts than a reservation or an approval can list.
                let attempts = if self.random.u8(..80) == 0 { 36 } else { 1 };
                for earlier in 0..attempts {
                    self.ask(Theft { until: theft.until - earlier, ..theft }).await;
                }
            }
            8..12 => self.submit_directly(),
            12..15 => self.look_up().await,
            15 => self.approve().await,
            16 => {
                self.replicas[self.random.usize(..2)] = replica(&self.store).await;
                prune(&self.store, self.now).await.unwrap();
            }
            _ => {
                let seconds = [1, 5, 30, 60, WINDOW + 1, VALIDITY][self.random.usize(..6)];
                self.now += SignedDuration::from_secs(seconds);
                self.clock.note(0, self.now);
            }
        }
    }

    /// A new theft, an earlier one with a new time bound, or one that has been held.
    fn pick(&mut self) -> Theft {
        let random = &mut self.random;
        let until =
            self.now.as_second() + [5, 60, VALIDITY, VALIDITY, VALIDITY * 9][random.usize(..5)];
        let source = random.u8(HOT..=CHANNEL);
        let most_ahead = if self.usual_fate == Fate::Sent { 1 } else { 2 };
        let sequence = self.sequences[usize::from(source)] + random.i64(1..=most_ahead);
        let new = Theft {
            source,
            sequence,
            may_skip: random.bool(),
            payee: [THIEF, THIEF, THIEF, COLD][random.usize(..4)],
            stroops: [20, 55, 70, 100, 150][random.usize(..5)],
            is_fee_bump: source == CHANNEL && random.u8(..3) == 0,
            fee: [1, 1, 5, 35][random.usize(..4)],
            until,
        };
        match (random.u8(..5), self.cleared.last(), self.held.last()) {
            (0, Some(_), _) => {
                let recent = &self.cleared[self.cleared.len().saturating_sub(50)..];
                Theft { until, fee: new.fee, ..recent[random.usize(..recent.len())].theft }
            }
            (1, Some(last), _) => last.theft,
            (2, _, Some((_, held))) => Theft { stroops: held.stroops, payee: held.payee, ..new },
            _ => new,
        }
    }

    async fn ask(&mut self, theft: Theft) {
        let fate =
            if self.random.u8(..6) > 0 { self.usual_fate } else { FATES[self.random.usize(..6)] };
        let purpose =
            if fate == Fate::HandedBack { RequestPurpose::Sign } else { RequestPurpose::Submit };
        self.now += SignedDuration::from_micros(1);
        let mut case = Case::new(theft.envelope(), Network::new(""), self.policy.clone(), self.now);
        let terms = &self.cosigner.terms;
        case.cosigning = terms.part_in(&case.envelope, &case.parties, purpose);
        case.cosigning.plan =
            terms.plan(&case.cosigning, (&case.envelope, case.network), &self.signers, self.now);
        let verdict = judge(&case, &Standing::default()).unwrap();
        let intent = Arc::new(Intent::new(&case, &verdict, false));
        let attempt = Attempt::new(Arc::clone(&intent.spending), Stage::Queued);
        let submission = Arc::new(Submission::new(case, intent, Context::for_tests(), self.now));
        let first = submission.with(verdict).unwrap();
        let pending = Pending { first, submission: Some(submission), may_wait: false, attempt };
        let decided = self.commit(&[&pending], &[]).await.pop().unwrap();
        let (verdict, mandate) = decided.unwrap().into_parts();
        let Some(mandate) = mandate else {
            assert!(verdict.is_rejection() || theft.until < self.now.as_second());
            return self.held.extend(verdict.approval.map(|approval| (approval.id, theft)));
        };

        let reaches_the_key = !matches!(fate, Fate::KilledBeforeItSigns | Fate::KeyFails);
        let is_signed = reaches_the_key && self.cosigner.sign(mandate).await.is_some();
        let approval = verdict.lifted_by;
        self.cleared.push(Cleared {
            theft,
            attempt: pending.attempt,
            approval,
            is_signed,
            is_open: true,
        });
        let place = self.cleared.len() - 1;
        let outcome = match fate {
            Fate::KilledBeforeItSigns | Fate::KilledBeforeItAnswers => return,
            Fate::KeyFails => Outcome::NotSent,
            Fate::HandedBack => return self.settle(place, Outcome::Pending, Basis::Return).await,
            Fate::Sent if self.apply(place) == Some(true) => Outcome::Succeeded,
            Fate::Sent | Fate::Refused => {
                [Outcome::Failed, Outcome::NotSent][self.random.usize(..2)]
            }
        };
        self.settle(place, outcome, Basis::Answer).await;
    }

    fn submit_directly(&mut self) {
        let now = self.now.as_second();
        let mut live = Vec::from_iter(
            (0..self.cleared.len()).filter(|at| self.cleared[*at].theft.until >= now),
        );
        if self.random.bool() {
            self.random.shuffle(&mut live);
        }
        live.truncate(self.random.usize(1..6));
        live.into_iter().for_each(|place| _ = self.apply(place));
    }

    /// The network. Gives the result if the transaction is in a ledger.
    fn apply(&mut self, cleared: usize) -> Option<bool> {
        let Cleared { theft, ref attempt, is_signed, .. } = self.cleared[cleared];
        let second = self.now.as_second();
        let sequence = &mut self.sequences[usize::from(theft.source)];
        let is_next =
            theft.sequence == *sequence + 1 || theft.may_skip && theft.sequence > *sequence;
        if !(is_signed && is_next && second <= theft.until) {
            return None;
        }
        *sequence = theft.sequence;
        let has_succeeded = self.random.u8(..5) > 0;
        self.landed.push(Landed { hash: attempt.spending.hash, second, has_succeeded, cleared });
        Some(has_succeeded)
    }

    /// As the follow-up does.
    async fn look_up(&mut self) {
        for place in 0..self.cleared.len() {
            let Cleared { theft, ref attempt, is_open, .. } = self.cleared[place];
            let is_unused = self.sequences[usize::from(theft.source)] < theft.sequence;
            let outcome = match self.landed.iter().find(|one| one.hash == attempt.spending.hash) {
                _ if !is_open => continue,
                Some(Landed { has_succeeded: true, .. }) => Outcome::Succeeded,
                Some(_) => Outcome::Failed,
                None if is_unused && theft.until < self.now.as_second() => Outcome::Failed,
                None => continue,
            };
            self.settle(place, outcome, Basis::Ledger).await;
        }
    }

    async fn settle(&mut self, place: usize, outcome: Outcome, basis: Basis) {
        let Cleared { attempt, is_signed, is_open, .. } = &mut self.cleared[place];
        // The follow-up knows only what the record says.
        let is_signed = *is_signed || basis == Basis::Ledger;
        let settlement =
            Settlement { attempt: Arc::clone(attempt), upstream: outcome.into(), basis, is_signed };
        *is_open = settlement.recorded().outcome.is_open();
        self.commit(&[], &[(settlement.attempt.id().unwrap(), &settlement)]).await;
    }

    async fn commit(
        &mut self,
        pending: &[&Pending],
        settlements: &[(Id, &Settlement)],
    ) -> Vec<Decided> {
        let replica = &self.replicas[self.random.usize(..2)];
        commit(replica, &Batch { pending, settlements, now: self.now }).await.unwrap()
    }

    async fn approve(&mut self) {
        if let Some((id, _)) = self.held.last() {
            Vote::new(&self.approver, true, None, self.now).cast(&self.store, id).await.ok();
        }
    }

    /// Gives how many windows were full, and how many approvals were paid.
    fn assert_no_window_holds_more_than_its_limit(&self) -> [usize; 2] {
        let mut full = 0;
        let mut approvals = Vec::new();
        for last in &self.landed {
            let mut payments = 0;
            let mut fees = 0;
            for one in
                self.landed.iter().filter(|one| (0..=WINDOW).contains(&(last.second - one.second)))
            {
                let Cleared { theft, approval, .. } = &self.cleared[one.cleared];
                let is_counted = !theft.is_fee_bump && theft.payee != COLD && approval.is_none();
                payments += if one.has_succeeded && is_counted { theft.stroops } else { 0 };
                fees += if theft.is_fee_bump || theft.source == HOT { theft.fee } else { 0 };
            }
            assert!(payments <= MAX_PAYMENTS && fees <= MAX_FEES, "{payments} and {fees} in fees");
            full += usize::from(payments > MAX_PAYMENTS / 2);
            if let Some(id) =
                self.cleared[last.cleared].approval.as_ref().filter(|_| last.has_succeeded)
            {
                assert!(!approvals.contains(&id), "an approval pays once");
                approvals.push(id);
            }
        }
        [full, approvals.len()]
    }
}

async fn play(seed: u64, location: Location, dir: &TempDir) -> [usize; 2] {
    let now = "2027-03-01T12:00:00.5Z".parse().unwrap();
    let clock = Arc::new(LedgerClock::default());
    clock.note(0, now);
    let store = Store::open(location).await.unwrap().with_clock(Arc::clone(&clock));
    let terms = KeyTerms { role: KeyRole::Approver, policy: None, expires_at: None };
    store.create_key("0", &terms, &Author { by: "test".into(), reason: None }).await.unwrap();

    let key = KeySource::File(dir.path().join("key"));
    let guard = key.create().await.unwrap();
    let terms = CosignerTerms {
        keys: vec![guard],
        accounts: [address(HOT)].into(),
        recovery: vec![address(9)],
        validity: Duration::from_secs(VALIDITY.cast_unsigned()),
        login_domains: Vec::new(),
    };
    let setup = Setup {
        account: address(HOT),
        guard: Some(guard),
        guard_keys: &[],
        recovery: &terms.recovery,
        removed: &[],
    };
    let (hot, _) = setup.applied_to(&Signers::of_new_account(address(HOT))).unwrap();
    let signers = [
        (address(HOT), hot.into()),
        (address(CHANNEL), Signers::of_new_account(address(CHANNEL)).into()),
    ];
    let mut world = World {
        random: fastrand::Rng::with_seed(seed),
        usual_fate: FATES[(seed % SEEDS) as usize],
        now,
        clock,
        replicas: [replica(&store).await, replica(&store).await],
        cosigner: Cosigner::new(
            terms,
            Keyring::open(&[key]).await.unwrap(),
            &Metrics::new().unwrap(),
        )
        .unwrap(),
        policy: policy().into(),
        signers: signers.into_iter().collect(),
        approver: store.keys().await.unwrap().remove(0).unwrap().principal(),
        store,
        held: Vec::new(),
        cleared: Vec::new(),
        sequences: [1; 3],
        landed: Vec::new(),
    };
    world.replicas[0].count_for(&[world.policy.clone()], Duration::ZERO, now).await.unwrap();
    for _ in 0..STEPS {
        world.step().await;
    }
    world.assert_no_window_holds_more_than_its_limit()
}

fn assert_the_thief_got_far(games: &[[usize; 2]]) {
    let [full, approved] = [0, 1].map(|place| games.iter().map(|game| game[place]).sum::<usize>());
    assert!(full > 30 && approved > 10, "{full} full windows, and {approved} approvals");
}

#[tokio::test]
async fn a_thief_is_held_to_the_limits_on_sqlite() {
    let mut games = Vec::new();
    for seed in 0..SEEDS {
        let dir = tempfile::tempdir().unwrap();
        games.push(play(seed, Location::in_dir(dir.path()), &dir).await);
    }
    assert_the_thief_got_far(&games);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_thief_is_held_to_the_limits_on_postgres() {
    let mut games = Vec::new();
    for seed in SEEDS..2 * SEEDS {
        let database = support::Postgres::new().await;
        let location = Location::Postgres(database.url.parse().unwrap());
        games.push(play(seed, location, &tempfile::tempdir().unwrap()).await);
    }
    assert_the_thief_got_far(&games);
}
