//! Who and what an envelope involves.

use super::{Address, Credit, Exit, Party, Role};

/// Filled while `classic` and `soroban` walk an envelope.
#[derive(Default)]
pub(crate) struct Survey {
    /// By operation, and then role.
    pub(crate) parties: Vec<Party>,
    /// Each use of an issued asset, with its issuer as the party.
    pub(crate) credits: Vec<(Credit, Party)>,
    /// The operation being walked.
    pub(super) operation: Option<usize>,
}

impl Survey {
    /// Adds what the ledger holds behind the id that `operation` names.
    pub(crate) fn reveal(
        &mut self,
        operation: Option<usize>,
        credits: &[Credit],
        sponsor: Option<Address>,
    ) {
        self.operation = operation;
        credits.iter().for_each(|credit| self.credit(*credit, None));
        if let Some(sponsor) = sponsor {
            self.add(sponsor, Role::Other);
        }
        self.merge_repeats();
    }

    /// With repeats.
    pub(crate) fn addresses(&self) -> impl Iterator<Item = Address> + Clone {
        self.parties.iter().map(|party| party.address)
    }

    pub(crate) fn in_role(&self, role: Role) -> impl Iterator<Item = &Party> {
        self.parties.iter().filter(move |party| party.role == role)
    }

    pub(super) fn add(&mut self, address: impl Into<Address>, role: Role) -> &mut Party {
        self.parties.push_mut(Party::new(address.into(), role, self.operation))
    }

    pub(super) fn credit(&mut self, credit: impl Into<Credit>, exit: Option<Exit>) {
        let credit = credit.into();
        let issuer = Party { exit, ..Party::new(credit.issuer, Role::Issuer, self.operation) };
        self.parties.push(issuer);
        self.credits.push((credit, issuer));
    }

    /// Keeps the stricter reading of each.
    pub(super) fn merge_repeats(&mut self) {
        self.parties.sort_unstable_by_key(Party::place);
        self.parties.dedup_by(|repeat, kept| {
            let same = repeat.place() == kept.place();
            if same {
                kept.exit = kept.exit.and(repeat.exit);
                kept.deposit = kept.deposit.or(repeat.deposit);
            }
            same
        });
    }
}
