//! A simulation in plain words.

use foldhash::HashMap;
use serde::Serialize;

use super::{Effect, Outflow, Words};
use crate::transaction::{Address, Asset, BalanceChange, Simulation};

/// The `simulation` of an answer.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Forecast {
    status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    ledger: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    changes: Option<Vec<DescribedChange>>,
    /// One for each source and authorizer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) summaries: Option<Vec<AccountSummary>>,
}

/// One balance's change, with a sentence for a person.
#[derive(Debug, Clone, Serialize)]
struct DescribedChange {
    account: Address,
    asset: Asset,
    amount: String,
    message: String,
}

/// All that happens to one account, as said to its owner.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct AccountSummary {
    pub(crate) account: Address,
    pub(crate) message: String,
}

impl Words<'_> {
    pub(super) fn forecast(
        self,
        simulation: &Simulation,
        outflows: &[Outflow],
        effects: &[&Effect],
    ) -> Forecast {
        let status = simulation.status();
        let bare = Forecast { status, ledger: None, error: None, changes: None, summaries: None };
        match simulation {
            Simulation::Unavailable => bare,
            Simulation::Failed { ledger, error } => {
                Forecast { ledger: *ledger, error: Some(error.clone()), ..bare }
            }
            Simulation::Ok(trial) => {
                let of_others = signed_for_others(effects);
                let summary = |&account: &Address| {
                    let others = of_others.get(&account).map_or(&[][..], Vec::as_slice);
                    self.summary(account, &trial.changes, outflows, others)
                };
                Forecast {
                    ledger: Some(trial.ledger),
                    changes: Some(trial.changes.iter().map(|one| self.change(one)).collect()),
                    summaries: Some(trial.accounts.iter().map(summary).collect()),
                    ..bare
                }
            }
        }
    }

    fn change(self, change: &BalanceChange) -> DescribedChange {
        let (sign, verb) = if change.units < 0 { ("-", "sends") } else { ("", "gets about") };
        let (account, funds) = (change.account, change.funds());
        DescribedChange {
            account,
            asset: funds.asset,
            amount: format!("{sign}{}", funds.amount_text().unwrap_or_default()),
            message: format!("{} {verb} {}.", self.actor(account), self.funds(funds)),
        }
    }

    /// A contract may take less in a simulation than on the ledger, so a higher bound is told too.
    fn summary(
        self,
        account: Address,
        all: &[BalanceChange],
        bounds: &[Outflow],
        of_others: &[Outflow],
    ) -> AccountSummary {
        let own = all.iter().filter(|change| change.account == account);
        let (sent, got): (Vec<_>, Vec<_>) = own.partition(|change| change.units < 0);
        let list = |changes: &[&BalanceChange]| {
            Vec::from_iter(changes.iter().map(|change| self.funds(change.funds()))).join(" and ")
        };
        let mut message = match (&*list(&sent), &*list(&got)) {
            ("", "") => "You send nothing, and get nothing.".to_owned(),
            ("", got) => format!("You send nothing, and get about {got}."),
            (sent, "") => format!("You send {sent}, and get nothing back."),
            (sent, got) => format!("You send {sent}, and get about {got}."),
        };
        let is_reached = |Outflow { funds, .. }: &Outflow| {
            let same = sent.iter().find(|change| change.asset == funds.asset);
            same.zip(funds.amount.units())
                .is_some_and(|(sent, most)| sent.units.unsigned_abs() >= most)
        };
        let higher = bounds.iter().filter(|bound| bound.account == account && !is_reached(bound));
        let higher = Vec::from_iter(higher.map(|bound| self.funds(bound.funds))).join(" and ");
        if !higher.is_empty() {
            message += &format!(" Your signature lets as much as {higher} leave.");
        }
        for Outflow { account, funds } in of_others {
            let (funds, owner) = (self.funds(*funds), self.address(*account));
            message += &format!(" You also let as much as {funds} leave {owner}.");
        }
        AccountSummary { account, message }
    }
}

/// What each signer lets leave other accounts, such as a smart wallet that it owns.
fn signed_for_others(effects: &[&Effect]) -> HashMap<Address, Vec<Outflow>> {
    let mut all = HashMap::<_, Vec<_>>::default();
    for effect in effects {
        if let Some((step, outflow)) = effect.step.zip(effect.kind.outflow())
            && step.signer != outflow.account
        {
            all.entry(step.signer).or_default().push(outflow);
        }
    }
    all
}
