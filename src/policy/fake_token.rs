//! A token that says it is a classic asset. No rule, exception or approver can let one pass.

use super::{
    Decision,
    wording::{Evidence, Subject, Wording},
};
use crate::transaction::{Asset, Movement, Party, Role};

/// The `rule` of its finding.
pub(super) const RULE: &str = "built-in";

/// The asset that the token claims to be.
pub(super) struct FakeToken(Asset);

impl FakeToken {
    pub(super) const ACTION: Decision = Decision::Reject;

    pub(super) fn of(movement: &Movement) -> Option<(Party, Self)> {
        let Asset::Token(token) = movement.asset else { return None };
        Some((Party::new(token, Role::Contract, None), Self(movement.claimed_asset?)))
    }
}

impl Evidence for FakeToken {
    fn describe(&self, who: Subject<'_>) -> Wording {
        let Self(claimed) = self;
        who.say(
            format_args!("token is counterfeit"),
            format_args!(
                "{who} says that it moved the asset {claimed}, but it is not that asset's \
                 contract, so none of that asset has arrived."
            ),
        )
        .with_field("claimed_asset", claimed)
    }
}
