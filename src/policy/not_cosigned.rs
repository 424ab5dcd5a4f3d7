//! What the guard will not sign. No rule, exception or approver can let it pass.

use super::{
    AnyCase, CaseKind, Decision,
    check::Suspect,
    checks::CheckId,
    hit::Hit,
    wording::{Subject, Wording},
};
use crate::cosigning::{Obstacle, Plan};

/// The `check` of these findings. No rule can name it.
pub(crate) const NAME: &str = "not_cosigned";
const ID: CheckId = CheckId { position: usize::MAX - 1, name: NAME };

pub(super) fn find(case: AnyCase<'_>) -> Option<Hit<'_>> {
    let CaseKind::Transaction(case) = case.kind else { return None };
    let Plan::Refuse(party, obstacle) = &case.cosigning.plan else { return None };
    let suspect = Suspect::new((*party).into(), move |who| describe(who, obstacle));
    Some(Hit::unruled(suspect, Decision::Reject, ID, "built-in"))
}

fn describe(who: Subject<'_>, obstacle: &Obstacle) -> Wording {
    let why = match obstacle {
        Obstacle::NoCosignedSource => {
            "is not an account that the guard signs for: submit the transaction without the \
             guard's signature, or have the operator add the account to --cosign"
        }
        Obstacle::NotASigner => {
            "does not have the guard's key among its signers: the operator must first run \
             `cosigner setup`"
        }
        Obstacle::OtherAccount => {
            "lists the guard's key and is not in --cosign, so a signature would let it spend \
             without limits: leave it out of the transaction"
        }
        Obstacle::TimeBound(validity) => &format!(
            "needs the guard's signature, which must be short-lived: give the transaction a time \
             bound that ends within {}",
            humantime::format_duration(*validity)
        ),
        Obstacle::Expired => {
            "cannot use a signature, since the time bound has passed: build the transaction again"
        }
        Obstacle::InsideFeeBump => {
            "needs the guard's signature inside the fee bump, where none can be added: have \
             /guard/sign sign the inner transaction, add your own signatures, and then wrap it"
        }
        Obstacle::AddressCredentials => {
            "authorizes a call with address credentials, which the guard never signs: make it the \
             operation's source, and use source-account credentials"
        }
        Obstacle::UnknownLogin => {
            "is asked to sign with the sequence number 0, as in a SEP-10 login: use /guard/sign, \
             once the operator has added the domain to --cosign-login"
        }
        Obstacle::HighThreshold => {
            "would change its signers or be merged, which only its recovery key may do: sign with \
             that key, and send the transaction straight to Horizon"
        }
        Obstacle::Lockout => {
            "would run out of sequence numbers, which the guard never signs: use a lower number"
        }
        Obstacle::NoRoom => {
            "needs the guard's signature, and the envelope has no room for another: remove one"
        }
    };
    who.say(format_args!("the guard does not sign it"), format_args!("{who} {why}.")).fixable()
}
