//! What every check has in common. The checks themselves are in `checks/`.

use std::{fmt::Debug, sync::Arc};

use super::{
    Accounts, AnyCase, Case, Decision, Lifted, Limit, Measure, Question, Standing, Tags, Topic,
    settings::RuleSettings,
    table::Diagnosed,
    wording::{Subject, Wording},
};
use crate::transaction::{
    Address, AnyAddress, Credit, Customer, EntryId, OperationKind, Party, Role,
};

/// One kind of harm to look for, with the settings that one rule gave it.
///
/// A check only says what it sees. Its rule's roles, operations, action and exceptions are applied
/// afterwards, to its findings and its questions alike.
pub(super) trait Check: Debug + Send + Sync {
    /// Reports each suspect party, and each question whose answer could bring another. It is
    /// called again if an answer has brought something new.
    fn examine<'a>(&'a self, _: &'a Case, _: &mut Observations<'a>) {}

    /// The same for a check that depends on earlier payments.
    fn examine_standing<'a>(&'a self, _: &Case, _: &Standing, _: &mut Observations<'a>) {}

    /// The same for a check that applies beyond transactions: to money that has come in, or to an
    /// address alone, as the payee of a payment that nobody has made yet.
    fn examine_any<'a>(&'a self, _: AnyCase<'a>, _: &mut Observations<'a>) {}

    /// The roles that a rule covers if it names none. `None` is all that it may name.
    fn default_roles(&self) -> Option<&'static [Role]> {
        None
    }

    /// The tags that it looks for. A finding shows no private entry that has none of them.
    fn tags(&self) -> Option<&Tags> {
        None
    }

    /// Its settings, if it is a limit.
    fn limit(&self) -> Option<&Arc<Limit>> {
        None
    }

    /// The assets that it vouches for.
    fn genuine_assets(&self) -> &[Credit] {
        &[]
    }

    /// The name of another check, and a role. If that check has a finding at least as strong on
    /// the same address in that role, this check's finding is left out.
    fn is_implied_by(&self) -> Option<(&'static str, Role)> {
        None
    }

    /// The accounts that it protects, if it bounds what a stolen key can do. Then only an exception
    /// in the policy file that names the rule frees from it, since a thief may have an admin key too.
    fn accounts(&self) -> Option<&Accounts> {
        None
    }

    /// Whether a finding can be about `address`, and so whether an exception for it can apply.
    fn can_find(&self, address: &AnyAddress) -> bool {
        address.stellar().is_some()
    }

    /// Whether it finds each harmful use of that operation by the account. `None` is every account.
    fn forbids(&self, _: OperationKind, _: Option<Address>) -> bool {
        false
    }
}

/// How a check is written in a policy file.
pub(super) struct Definition {
    /// The value of `check`, in a rule and in a finding.
    pub(super) name: &'static str,
    /// The keys that its rules may have, beyond those of every rule.
    pub(super) keys: &'static [&'static str],
    /// The roles that its rules may name.
    pub(super) roles: &'static [Role],
    pub(super) read: fn(&mut RuleSettings<'_>) -> Diagnosed<Box<dyn Check>>,
}

/// What one check has seen in one transaction.
#[derive(Default)]
pub(super) struct Observations<'a> {
    pub(super) suspects: Vec<Suspect<'a>>,
    pub(super) questions: Vec<Question>,
    pub(super) measures: Vec<Measure>,
    /// Those whose plain payments a limit has not counted.
    pub(super) exempt_payees: Vec<Customer>,
}

/// A party that a check has something against.
pub(super) struct Suspect<'a> {
    pub(super) party: Party<AnyAddress>,
    /// Called only for the findings that a verdict shows.
    pub(super) describe: Box<dyn Fn(Subject<'_>) -> Wording + 'a>,
    /// Whether it is rejected whatever its rule's action is.
    pub(super) always_rejects: bool,
    /// The limit that it is over.
    pub(super) limit: Option<Lifted>,
    /// What an approval of it is for, and the figure up to which it holds. With `None`, it is for
    /// this party with the tags that it has now.
    pub(super) ground: Option<(String, u64)>,
    /// Whether the answer to a question of its check can clear it.
    pub(super) awaits_the_ledger: bool,
    /// The memos of the customers whose entries it rests on. Only exceptions for those free it.
    pub(super) customers: &'a [String],
}

impl<'a> Suspect<'a> {
    pub(super) fn new(
        party: Party<AnyAddress>,
        describe: impl Fn(Subject<'_>) -> Wording + 'a,
    ) -> Self {
        Self {
            party,
            describe: Box::new(describe),
            always_rejects: false,
            limit: None,
            ground: None,
            awaits_the_ledger: false,
            customers: &[],
        }
    }
}

impl<'a> Observations<'a> {
    pub(super) fn suspect(
        &mut self,
        party: impl Into<Party<AnyAddress>>,
        describe: impl Fn(Subject<'_>) -> Wording + 'a,
    ) -> &mut Suspect<'a> {
        self.suspects.push_mut(Suspect::new(party.into(), describe))
    }

    pub(super) fn ask(&mut self, question: Question) {
        self.questions.push(question);
    }

    /// Asks for the issuers and sponsors that the envelope names only by the id of an entry.
    pub(super) fn ask_who_is_behind_entries(&mut self, case: &Case, if_unanswered: Decision) {
        for (operation, id) in case.envelope.entry_ids() {
            let unanswered_text = match id {
                EntryId::Balance(_) => {
                    "claims a balance, and the ledger did not say who is behind it"
                }
                EntryId::Pool(_) => {
                    "deposits to a pool, and the ledger did not say who issues its assets"
                }
            };
            let topic = Topic::Entry(id);
            let party = case.envelope.actor(Some(operation));
            self.ask(Question { topic, party, if_unanswered, unanswered_text });
        }
    }
}
