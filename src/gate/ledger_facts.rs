//! Gets the policy's questions answered.

use std::future::ready;

use foldhash::{HashMap, HashSet};
use futures_util::{StreamExt, future::join, stream};
use tokio::time::Instant;

use super::Screener;
use crate::{
    directory::{LAST_LOOK_UP, Priority},
    ledger::Answer,
    policy::{Case, Question, Topic, Trust},
    transaction::{Address, AnyAddress},
    trust::{Basis, Code, Score, Scorer},
};

/// As many as a transaction has operations. Any others wait their turn until the deadline.
const SCORES_AT_ONCE: usize = 100;

impl Screener {
    /// Gives the addresses that the answers have added as parties.
    pub(super) async fn ask_ledger(
        &self,
        questions: Vec<Question>,
        case: &mut Case<'_>,
        deadline: Instant,
    ) -> Vec<Address> {
        let (mut topics, mut scored) = (HashSet::default(), HashSet::default());
        for question in &questions {
            match question.topic {
                Topic::Trust(address) => scored.insert(address),
                other => topics.insert(other),
            };
        }
        let answers = async {
            match &self.ledger {
                Some(ledger) => ledger.answers(topics, deadline - LAST_LOOK_UP).await,
                None => topics.into_iter().map(|topic| (topic, Answer::Nothing)).collect(),
            }
        };
        let (answers, scores) = if scored.is_empty() {
            (answers.await, HashMap::default())
        } else {
            Box::pin(join(answers, self.scores(scored, deadline))).await
        };

        let (Case { parties, facts, .. }, mut revealed) = (case, Vec::new());
        for question in questions {
            match (question.topic, answers.get(&question.topic)) {
                (Topic::Trust(address), _) => {
                    let score = scores.get(&address);
                    facts.trust.extend(score.and_then(trust).map(|trust| (address, trust)));
                    if score.is_none_or(|score| score.basis == Basis::Partial) {
                        facts.unanswered.push(question);
                    }
                }
                (_, None) => facts.unanswered.push(question),
                (_, Some(Answer::Nothing)) => {}
                (_, Some(Answer::MemoRequired)) => {
                    facts.memo_flags.extend([question.party.address])
                }
                (_, Some(Answer::Entry { credits, sponsor })) => {
                    parties.reveal(question.party.operation, credits, *sponsor);
                    revealed.extend(credits.iter().map(|credit| credit.issuer).chain(*sponsor));
                }
            }
        }
        revealed
    }

    async fn scores(
        &self,
        addresses: HashSet<Address>,
        deadline: Instant,
    ) -> HashMap<Address, Score> {
        let histories = self.ledger.as_ref().map(|ledger| ledger.histories_for(addresses.len()));
        let scorer = &Scorer { histories, ..self.scorer(Priority::Screening) };
        // The first are scored however late it is: what is in memory can still convict.
        let is_in_time =
            |(place, _): &(usize, _)| *place < SCORES_AT_ONCE || Instant::now() < deadline;
        let in_time = addresses.into_iter().enumerate().take_while(is_in_time);
        let scores = stream::iter(in_time).map(|(_, address)| async move {
            Some((address, scorer.score(&AnyAddress::Stellar(address), deadline).await.ok()?))
        });
        scores.buffer_unordered(SCORES_AT_ONCE).filter_map(ready).collect().await
    }
}

/// A partial score counts only if it rests on something bad. Otherwise an outage would convict.
fn trust(score: &Score) -> Option<Trust> {
    let is_damning =
        score.codes.iter().any(|code| [Code::CloseToFraud, Code::Mixer].contains(code));
    let reasons: Vec<_> = score.codes.iter().map(ToString::to_string).collect();
    (score.basis != Basis::Partial || is_damning)
        .then(|| Trust { score: score.value, reasons: reasons.join("; ") })
}
