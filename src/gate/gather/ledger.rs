//! Gets the policy's questions answered by the ledger, and adds the answers to the facts.

use std::future::ready;

use foldhash::{HashMap, HashSet};
use futures_util::{StreamExt, future::join, stream};
use tokio::time::Instant;

use crate::{
    directory::LAST_LOOK_UP,
    ledger::{Ledger, LedgerAnswer},
    policy::{Case, Facts, Question, Topic, Trust},
    transaction::{Address, AnyAddress, EntryId, Identity, Pool, Signers},
    trust::{Code, Score, ScoreBasis, Scorer},
};

/// As many as a transaction has operations. Any others wait their turn until the deadline.
const SCORES_AT_ONCE: usize = 100;

/// What the ledger's answers have added to a case.
#[derive(Default)]
pub(super) struct Learned {
    /// Whether any answer is missing, or was more than "there is no such thing".
    pub(super) is_news: bool,
    /// The new parties, which have yet to be looked up.
    pub(super) addresses: Vec<Address>,
}

pub(super) async fn gather(
    case: &mut Case,
    questions: Vec<Question>,
    ledger: Option<&Ledger>,
    scorer: Scorer<'_>,
    deadline: Instant,
) -> Learned {
    let mut topics = HashSet::default();
    let mut scored = HashSet::default();
    for question in &questions {
        match question.topic {
            Topic::Trust(address) => scored.insert(address),
            other => topics.insert(other),
        };
    }
    let directory = scorer.directory;
    let answers = async {
        match ledger {
            Some(ledger) => ledger.answers(topics, deadline - LAST_LOOK_UP).await,
            None => topics.into_iter().map(|topic| (topic, LedgerAnswer::Nothing)).collect(),
        }
    };
    let (answers, scores) = if scored.is_empty() {
        (answers.await, HashMap::default())
    } else {
        let histories = ledger.map(|ledger| ledger.histories_for(scored.len()));
        Box::pin(join(answers, scores(&Scorer { histories, ..scorer }, scored, deadline))).await
    };

    let mut learned = Learned::default();
    let mut tokens = Vec::new();
    for question @ Question { topic, party, .. } in questions {
        let facts = &mut case.facts;
        match (topic, answers.get(&topic)) {
            (Topic::Trust(address), _) => note_trust(facts, question, scores.get(&address)),
            (_, None) => facts.unanswered.push(question),
            (_, Some(LedgerAnswer::Nothing)) => continue,
            (Topic::MemoFlag(account), Some(LedgerAnswer::MemoRequired)) => {
                facts.memo_flags.insert(account);
            }
            (_, Some(LedgerAnswer::MemoRequired)) => continue,
            (_, Some(LedgerAnswer::Signers(signers))) => {
                facts.account_signers.insert(party.address, Signers::clone(signers));
            }
            (_, Some(LedgerAnswer::Token(identity))) => {
                tokens.push((party, Identity::clone(identity)));
            }
            (_, Some(LedgerAnswer::HomeDomain(home))) => {
                let blocked = directory.blocked_domains();
                let Some(domain) = blocked.find_in(home) else { continue };
                facts.blocked_home_domains.insert(party.address, domain.into());
                directory.note_sources_of_domain(domain, &mut facts.sources);
            }
            (_, Some(LedgerAnswer::Entry { assets, sponsor })) => {
                if let (Topic::Entry(EntryId::Pool(id)), &[a, b]) = (topic, &**assets) {
                    case.add_pool(Pool { id, assets: [a, b] });
                }
                let credits = Vec::from_iter(assets.iter().filter_map(|asset| asset.credit()));
                case.parties.reveal(party.operation, &credits, *sponsor);
                learned.addresses.extend(credits.iter().map(|c| c.issuer).chain(*sponsor));
            }
        }
        learned.is_news = true;
    }
    learned.addresses.extend(case.add_tokens(tokens));
    learned
}

/// The same for a deposit, whose checks ask only for scores.
pub(super) async fn gather_trust(
    facts: &mut Facts,
    questions: Vec<Question>,
    scorer: &Scorer<'_>,
    deadline: Instant,
) {
    let scores =
        scores(scorer, questions.iter().map(|one| one.party.address).collect(), deadline).await;
    for question in questions {
        note_trust(facts, question, scores.get(&question.party.address));
    }
}

fn note_trust(facts: &mut Facts, question: Question, score: Option<&Score>) {
    if score.is_none_or(|score| score.basis == ScoreBasis::Partial) {
        facts.unanswered.push(question);
    }
    facts.trust.extend(score.and_then(trust).map(|trust| (question.party.address, trust)));
}

async fn scores(
    scorer: &Scorer<'_>,
    addresses: HashSet<Address>,
    deadline: Instant,
) -> HashMap<Address, Score> {
    // The first are scored however late it is: what is in memory may still list them.
    let is_in_time = |(place, _): &(usize, _)| *place < SCORES_AT_ONCE || Instant::now() < deadline;
    let in_time = addresses.into_iter().enumerate().take_while(is_in_time);
    let scores = stream::iter(in_time).map(|(_, address)| async move {
        Some((address, scorer.score(&AnyAddress::Stellar(address), deadline).await.ok()?))
    });
    scores.buffer_unordered(SCORES_AT_ONCE).filter_map(ready).collect().await
}

/// A partial score counts only if it rests on something bad, or an outage would reject payments.
fn trust(score: &Score) -> Option<Trust> {
    let is_bad = score.codes.iter().any(|code| [Code::CloseToFraud, Code::Mixer].contains(code));
    let reasons: Vec<_> = score.codes.iter().map(ToString::to_string).collect();
    (score.basis != ScoreBasis::Partial || is_bad)
        .then(|| Trust { score: score.value, reasons: reasons.join("; ") })
}
