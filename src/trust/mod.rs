//! Trust scores from 1 to 7, each explained by its codes.

mod code;
mod signals;

use jiff::Timestamp;
use serde::{Serialize, Serializer};
use tokio::time::{Instant, timeout_at};

pub(crate) use self::{
    code::Code,
    signals::{is_only_for_scores, is_scored},
};
use crate::{
    directory::{Directory, LAST_LOOK_UP, Priority, Snapshot, Unavailable},
    ledger::{Histories, History},
    policy::{Facts, Policy, category},
    transaction::{Address, AnyAddress},
};

pub(crate) const WORST: u8 = 1;

/// Serialized under Coral's names.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub(crate) struct Score {
    #[serde(rename = "score")]
    pub(crate) value: u8,
    /// Never empty.
    #[serde(rename = "properties")]
    pub(crate) codes: Vec<Code>,
    #[serde(rename = "partial", serialize_with = "is_partial")]
    pub(crate) basis: ScoreBasis,
}

/// What a score rests on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum ScoreBasis {
    /// The address's own tags settle it.
    Tags,
    /// They do not, and all else that there is to know was read.
    Ledger,
    /// Horizon failed or there is none, or a neighbour could not be looked up.
    Partial,
}

/// Works out scores from the directory and the ledger.
pub(crate) struct Scorer<'a> {
    pub(crate) directory: &'a Directory,
    /// `None` if the ledger is not asked at all.
    pub(crate) histories: Option<&'a Histories>,
    pub(crate) policy: std::sync::Arc<Policy>,
    pub(crate) priority: Priority,
}

fn is_partial<S: Serializer>(basis: &ScoreBasis, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bool(*basis == ScoreBasis::Partial)
}

impl Score {
    /// For an untagged address whose history could not be read.
    pub(crate) fn partial() -> Self {
        Self::new(Vec::new(), ScoreBasis::Partial)
    }

    fn new(codes: Vec<Code>, basis: ScoreBasis) -> Self {
        let codes = if codes.is_empty() { vec![Code::Unknown] } else { codes };
        Self { value: signals::value(&codes), codes, basis }
    }
}

impl Scorer<'_> {
    /// Whether no account's score can be whole, because the guard runs on RPC alone.
    pub(crate) fn lacks_histories(&self) -> bool {
        self.histories.is_some_and(|histories| !histories.are_kept())
    }

    pub(crate) async fn score(
        &self,
        address: &AnyAddress,
        deadline: Instant,
    ) -> Result<Score, Unavailable> {
        let tagged = self.by_tags(&[address], deadline).await.pop().ok_or(Unavailable).flatten()?;
        let (account, histories) = match (tagged, address, self.histories) {
            (Some(score), ..) => return Ok(score),
            (None, AnyAddress::Stellar(account @ Address::Account(_)), Some(histories)) => {
                (*account, histories)
            }
            (None, ..) => return Ok(Score::new(Vec::new(), ScoreBasis::Ledger)),
        };
        Ok(match timeout_at(deadline - LAST_LOOK_UP, histories.of(account)).await {
            Ok(Ok(Some(history))) => self.by_history(&history, deadline).await,
            Ok(Ok(None)) => Score::new(Vec::new(), ScoreBasis::Ledger),
            Ok(Err(_)) | Err(_) => Score::partial(),
        })
    }

    /// For each address, the score if its own tags settle it. A directory that is down could hold
    /// the worst of them, so then only the worst score stands.
    pub(crate) async fn by_tags(
        &self,
        addresses: &[&AnyAddress],
        deadline: Instant,
    ) -> Vec<Result<Option<Score>, Unavailable>> {
        let stellar = addresses.iter().filter_map(|address| address.stellar());
        let lists_can_prove_unlisted = self.directory.lists_can_prove_unlisted(Timestamp::now());
        let (facts, snapshot) = self.consult(stellar.collect(), deadline).await;
        let score = |address: &&AnyAddress| {
            let (tags, is_checked) = match address {
                AnyAddress::Stellar(address) => {
                    (facts.tags(address), !facts.unchecked.contains(address))
                }
                AnyAddress::Foreign(_) => (snapshot.tags(address), lists_can_prove_unlisted),
            };
            let score = signals::of_tags(&tags).map(|codes| Score::new(codes, ScoreBasis::Tags));
            let stands = is_checked || score.as_ref().is_some_and(|score| score.value == WORST);
            stands.then_some(score).ok_or(Unavailable)
        };
        addresses.iter().map(score).collect()
    }

    async fn by_history(&self, history: &History, deadline: Instant) -> Score {
        let listed = self.directory.snapshot().assets;
        let benefactors = signals::benefactors(history, |credit| {
            self.policy.needs.pinned_assets.contains(credit) || listed.contains(credit)
        });
        let (mut facts, snapshot) =
            self.consult([history.funders.as_slice(), &benefactors].concat(), deadline).await;
        // Payees matter only as mixers, which no SEP-37 service tags.
        signals::payees(history).for_each(|payee| snapshot.note(payee, &mut facts));

        let knows_mixers = snapshot.uses(category::MIXER);
        let mut codes =
            signals::of_history(history, &benefactors, &facts, knows_mixers, Timestamp::now());
        if facts.unchecked.is_empty() {
            return Score::new(codes, ScoreBasis::Ledger);
        }
        // Nothing good can be said of an account whose neighbours are unknown.
        codes.retain(|code| *code >= Code::LowClout);
        Score::new(codes, ScoreBasis::Partial)
    }

    async fn consult(&self, addresses: Vec<Address>, deadline: Instant) -> (Facts, Snapshot) {
        let mut facts = Facts::default();
        let addresses = addresses.into_iter();
        let now = Timestamp::now();
        let snapshot =
            self.directory.consult(addresses, &mut facts, self.priority, now, deadline).await;
        (facts, snapshot)
    }
}
