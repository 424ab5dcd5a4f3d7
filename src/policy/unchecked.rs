//! What could not be checked. It never counts as clean: it is a finding, or there is no verdict.

use super::{
    AnyCase, Case, CaseKind, Decision,
    check::Suspect,
    checks::CheckId,
    hit::Hit,
    wording::{Subject, Wording},
};
use crate::transaction::{Given, Party, Role, TextPlace};

/// The `check` of these findings. No rule can name it.
pub(super) const NAME: &str = "unchecked";
const ID: CheckId = CheckId { position: usize::MAX, name: NAME };

/// The policy fails closed, a fact is missing, and no rule rejects the transaction without it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Undecided {
    #[error("the address directory cannot be consulted")]
    Directory,
    #[error("the guard has not downloaded the address directory yet")]
    NoMirror,
    #[error("the policy needs an answer from Horizon or RPC, and none came")]
    Ledger,
    #[error("neither Horizon nor RPC has said who can sign for its sources")]
    Signers,
    #[error("its signatures could be from more listed keys than the guard will verify")]
    Signatures,
}

/// A party about which a fact is missing.
struct Unchecked {
    party: Party,
    action: Decision,
    cause: Undecided,
    /// Completes "The destination G… ".
    text: &'static str,
}

/// All that is missing in `case`, if the policy lets it through.
pub(super) fn find(case: AnyCase<'_>) -> Result<Vec<Hit<'static>>, Undecided> {
    let on_unavailable = case.policy.on_unavailable;
    let facts = case.facts;
    let unlooked =
        case.parties.stellar.iter().filter(|party| facts.unchecked.contains(&party.address));
    let directory = unlooked.map(|&party| Unchecked {
        party,
        action: on_unavailable,
        cause: Undecided::Directory,
        text: "was not checked, since the directory is unavailable",
    });
    let unverified = facts.unverified_signer.map(|key| Unchecked {
        party: Party::new(key, Role::Signer, None),
        action: on_unavailable,
        cause: Undecided::Signatures,
        text: "may have signed, but too many listed keys match a signature's hint to verify them all",
    });
    let unanswered = facts.unanswered.iter().filter(|q| q.if_unanswered.has_findings());
    let ledger = unanswered.map(|question| Unchecked {
        party: question.party,
        action: question.if_unanswered,
        cause: Undecided::Ledger,
        text: question.unanswered_text,
    });
    // Never a 503: every new replica would refuse its multi-signature accounts.
    let unexplained = facts.unexplained_signatures.iter().map(|&party| Unchecked {
        party,
        action: Decision::Annotate,
        cause: Undecided::Directory,
        text: "carries a signature by another key, \
               which cannot be checked while the directory has no fresh mirror",
    });
    let draft = unchecked_draft(case);
    let all = directory.chain(unverified).chain(ledger).chain(unexplained).chain(draft);
    // One sender whose score never comes must not hold up all the deposits after it.
    let can_wait =
        |cause| cause != Undecided::Ledger || matches!(case.kind, CaseKind::Transaction(_));
    all.map(|Unchecked { party, action, cause, text }| {
        if action.stops_transaction() && can_wait(cause) {
            return Err(cause);
        }
        let suspect = Suspect::new(party.into(), |who| describe(who, text));
        Ok(Hit::unruled(suspect, action, ID, "on_unavailable"))
    })
    .collect()
}

/// A site or a token on its own must not pass for clean because nothing is known of it.
fn unchecked_draft(case: AnyCase<'_>) -> Option<Unchecked> {
    let CaseKind::Transaction(case @ Case { given: Given::Parties, .. }) = case.kind else {
        return None;
    };
    let is_a_site = case.texts.iter().any(|(place, _)| *place == TextPlace::Site);
    let (party, text) = match is_a_site && !case.facts.has_blocked_domains {
        true => (
            case.envelope.actor(None),
            "would visit a site that was not checked, since no blocked domains are in use",
        ),
        false => {
            (case.unknown_holding()?, "is not a token whose symbol or issuer the guard could read")
        }
    };
    Some(Unchecked { party, action: Decision::Annotate, cause: Undecided::Ledger, text })
}

fn describe(who: Subject<'_>, text: &str) -> Wording {
    who.say(format_args!("{} could not be checked", who.noun()), format_args!("{who} {text}."))
}
