//! What a transaction does to each account's signers, for the checks that judge that.

use std::cell::LazyCell;

use super::{Case, Decision, Question, Topic};
use crate::transaction::{
    Address, Control, EffectKind, Party, Role, SignerChange, Signers, TransactionHash, Transfer,
    Via,
};

/// The changes to one account, in the order of their operations.
pub(super) struct SignerChanges<'a> {
    account: Address,
    changes: Vec<(usize, &'a SignerChange)>,
    /// Whether the transaction creates the account, so that the ledger has nothing to add.
    is_new: bool,
    /// Without any fee bump.
    transaction: TransactionHash,
}

impl<'a> SignerChanges<'a> {
    /// Leaves out the changes to an account that is then merged away.
    pub(super) fn all(case: &'a Case) -> Vec<Self> {
        let mut all = Vec::<Self>::new();
        let mut created = Vec::new();
        let hash = LazyCell::new(|| case.envelope.inner_hash(case.network).unwrap_or(case.hash));
        for effect in case.effects() {
            match effect.kind {
                EffectKind::Transfer(Transfer {
                    to: Some(to), via: Via::CreateAccount, ..
                }) => {
                    created.push(to.address);
                }
                EffectKind::Transfer(Transfer { from, via: Via::AccountMerge, .. }) => {
                    all.retain(|changed| changed.account != from);
                }
                EffectKind::Control(Control::Signers { account, ref change }) => {
                    let change = (effect.operation, change);
                    let is_new = created.contains(&account);
                    match all.iter_mut().find(|changed| changed.account == account) {
                        Some(changed) => changed.changes.push(change),
                        None => all.push(Self {
                            account,
                            changes: vec![change],
                            is_new,
                            transaction: *hash,
                        }),
                    }
                }
                _ => {}
            }
        }
        all
    }

    /// Each with the account as the source of its operation.
    pub(super) fn each(&self) -> impl Iterator<Item = (Party, &'a SignerChange)> {
        let party = |operation| Party::new(self.account, Role::Source, Some(operation));
        self.changes.iter().map(move |&(operation, change)| (party(operation), change))
    }

    /// The account in the last operation that could lock it. `None` if none could.
    pub(super) fn at_risk(&self) -> Option<Party> {
        self.each().filter(|(_, change)| change.may_lock_out()).map(|(party, _)| party).last()
    }

    /// The account's signers before and after the transaction, if they are known.
    pub(super) fn before_and_after(&self, case: &Case) -> Option<[Signers; 2]> {
        let before = match self.is_new {
            true => Signers::of_new_account(self.account),
            false => case.facts.account_signers.get(&self.account)?.clone(),
        };
        let mut after = before.clone();
        after.use_up(self.transaction);
        self.changes.iter().for_each(|(_, change)| after.apply(change));
        Some([before, after])
    }

    /// `None` unless the account could be locked, so that other transactions wait for nothing.
    pub(super) fn question(&self, if_unanswered: Decision) -> Option<Question> {
        Some(Question {
            topic: Topic::Signers(self.account),
            party: self.at_risk()?,
            if_unanswered,
            unanswered_text: "changes its signers, and the ledger did not say whether enough remain",
        })
    }
}
