//! Whether each verdict of a batch may be acted on, given all that was committed before it.

use foldhash::{HashMap, HashSet};

use super::{
    attempts::{outcomes_of_records, outcomes_of_transactions},
    new_record::NewRecord,
    prior_submissions::{PriorSubmissions, Rejected},
};
use crate::{
    controls::{Commitments, Freezes, Recheck, Standing},
    policy::{Approval, PriorSubmission},
    store::{Id, Result, Session},
    transaction::Outcome,
};

/// What a commit makes of one verdict.
#[derive(Debug)]
pub(super) enum Clearance {
    /// It stands. Prior submissions are known only for a rejection.
    Decided(PriorSubmission, Option<Approval>),
    /// It was cleared, but a later submission of it was rejected meanwhile. That client was told
    /// that nothing had been sent, so nothing may be.
    Overtaken,
    Outdated(Standing),
    Uncounted,
    Frozen,
}

impl Clearance {
    pub(super) fn is_recorded(&self) -> bool {
        match self {
            Self::Decided(..) | Self::Overtaken => true,
            Self::Outdated(_) | Self::Uncounted | Self::Frozen => false,
        }
    }
}

/// Tells `commitments` what the log knows of earlier attempts. Only a retry, or a payment that has
/// a request, makes it read anything.
pub(super) async fn inform(commitments: &mut Commitments<'_>, session: &mut Session) -> Result<()> {
    let attempts = outcomes_of_records(session, commitments.counts.attempts()).await?;
    let attempts = attempts.into_iter().map(|(id, upstream)| (id, upstream.outcome)).collect();
    let hashes = commitments.transactions();
    let transactions = outcomes_of_transactions(session, &hashes, Outcome::Succeeded).await?;
    let transactions = transactions.into_iter().map(|(hash, all)| (hash, all.outcome));
    commitments.learn(&attempts, transactions.collect());
    Ok(())
}

/// Without `freezes`, the transactions have left already.
pub(super) async fn clear(
    session: &mut Session,
    records: &[&NewRecord],
    rejected: &Rejected,
    freezes: Option<&Freezes>,
    commitments: &mut Commitments<'_>,
) -> Result<HashMap<Id, Clearance>> {
    let objection = |record: &NewRecord, commitments: &Commitments<'_>| {
        if freezes?.stop(record.intent.actors()) {
            return Some(Clearance::Frozen);
        }
        match commitments.recheck(&record.intent) {
            Recheck::Stands => None,
            Recheck::Outdated(standing) => Some(Clearance::Outdated(standing)),
            Recheck::Uncounted => Some(Clearance::Uncounted),
        }
    };
    let (rejections, forwards): (Vec<&NewRecord>, Vec<_>) =
        records.iter().partition(|record| record.is_rejection());
    let (mut clearances, mut leaving) = (HashMap::default(), HashSet::default());

    // First, so that each rejection knows of them all.
    for record in forwards {
        let clearance = objection(record, commitments).unwrap_or_else(|| {
            if rejected.has_overtaken(record) {
                return Clearance::Overtaken;
            }
            leaving.insert(record.intent.inner_hash);
            // Otherwise its answer may have been noted already.
            if freezes.is_some() {
                commitments.unanswered.forward(&record.intent.spending, record.id);
            }
            let approval = commitments.forward(&record.intent, record.id);
            Clearance::Decided(PriorSubmission::Unknown, approval)
        });
        clearances.insert(record.id, clearance);
    }
    let priors = PriorSubmissions::find(session, &rejections, leaving).await?;
    for record in rejections {
        let clearance = match (objection(record, commitments), priors.of(record)) {
            (Some(objection), _) => objection,
            (None, prior @ PriorSubmission::Forwarded) => Clearance::Decided(prior, None),
            (None, prior @ (PriorSubmission::Never | PriorSubmission::Unknown)) => {
                Clearance::Decided(prior, commitments.requests.hold(&record.intent, record.id)?)
            }
        };
        clearances.insert(record.id, clearance);
    }
    Ok(clearances)
}
