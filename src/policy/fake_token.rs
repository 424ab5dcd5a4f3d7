//! A token that says it is a classic asset. No rule, exception or approver can let one pass.

use super::{
    AnyCase, CaseKind, Decision,
    check::Suspect,
    checks,
    hit::Hit,
    wording::{Subject, Wording},
};
use crate::transaction::{Asset, Party, Role};

pub(super) fn find(case: AnyCase<'_>) -> Option<Hit<'static>> {
    let CaseKind::Deposit(deposit) = case.kind else { return None };
    let Asset::Token(token) = deposit.movement.asset else { return None };
    let claimed = deposit.movement.claimed_asset?;
    let party = Party::new(token.into(), Role::Contract, None);
    let suspect = Suspect::new(party, move |who| describe(who, claimed));
    let (check, _) = checks::find(checks::COUNTERFEIT_ASSET)?;
    Some(Hit::unruled(suspect, Decision::Reject, check, "built-in"))
}

fn describe(who: Subject<'_>, claimed: Asset) -> Wording {
    who.say(
        format_args!("token is counterfeit"),
        format_args!(
            "{who} says that it moved the asset {claimed}, but it is not that asset's \
             contract, so none of that asset has arrived."
        ),
    )
    .with_field("claimed_asset", claimed)
}
