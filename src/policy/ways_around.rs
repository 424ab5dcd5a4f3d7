//! Warns of the ways around a policy's limits, and of limits that are likely on the wrong asset.

use foldhash::{HashMap, HashSet};

use super::{Accounts, Diagnostic, Limit, Needs, Policy, table::Table};
use crate::transaction::{Address, Asset, Credit, OperationKind};

/// A way around a limit, and how to close it.
type Warning = (String, &'static str);

/// A way around a limit. An asset of `None` is `other`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Way {
    OtherAssets,
    ManyPayees(Option<Asset>),
    ManyTransactions(Option<Asset>),
    NewSigner,
    Fees,
    Sponsoring,
}

/// `sections` are those of the policy's rules, in their order. Each warning is given once.
pub(super) fn find(policy: &Policy, sections: &[Table<'_>]) -> Vec<Diagnostic> {
    let closed = closed_ways(policy);
    let imitations = Imitations::of(&policy.needs);
    let rule_names = policy.rules.iter().map(|rule| rule.name.as_str());
    let sections = HashMap::from_iter(rule_names.zip(sections));
    let mut given = HashSet::default();
    let mut found = Vec::new();
    for limit in &policy.needs.limits {
        let Some(name) = sections.get(&*limit.rule).and_then(|section| section.get("name")) else {
            continue;
        };
        let mut warnings = Vec::new();
        for account in limit.accounts.each().into_iter().filter(|_| limit.rejects) {
            let is_open =
                |way: &Way| !closed.contains(&(None, *way)) && !closed.contains(&(account, *way));
            warnings.extend(Way::around(limit).filter(is_open).map(|way| way.warning(account)));
        }
        warnings.extend(imitations.warning(limit));
        warnings.retain(|(message, _)| given.insert(message.clone()));
        found.extend(warnings.into_iter().map(|(message, help)| name.complain(message, help)));
    }
    found
}

/// Each with the account for which it is closed. `None` is every account.
fn closed_ways(policy: &Policy) -> HashSet<(Option<Address>, Way)> {
    let mut closed = HashSet::default();
    for limit in policy.needs.limits.iter().filter(|limit| limit.rejects) {
        for way in Way::around(limit).filter(|way| way.is_closed_by(limit)) {
            closed.extend(limit.accounts.each().into_iter().map(|account| (account, way)));
        }
    }
    for rule in &policy.rules {
        for account in rule.check.accounts().map_or(vec![None], Accounts::each) {
            if rule.forbids(OperationKind::SET_OPTIONS, account) {
                closed.insert((account, Way::NewSigner));
            }
            if rule.forbids(OperationKind::BEGIN_SPONSORING, account) {
                closed.insert((account, Way::Sponsoring));
            }
        }
    }
    closed
}

impl Way {
    fn around(limit: &Limit) -> impl Iterator<Item = Self> {
        [
            Self::OtherAssets,
            Self::ManyPayees(limit.asset),
            Self::ManyTransactions(limit.asset),
            Self::NewSigner,
            Self::Fees,
            Self::Sponsoring,
        ]
        .into_iter()
    }

    /// For a way around that same limit.
    fn is_closed_by(self, limit: &Limit) -> bool {
        match self {
            Self::OtherAssets => limit.asset.is_none(),
            Self::ManyPayees(_) => !limit.is_per_payee,
            Self::ManyTransactions(_) => limit.window.is_some() || limit.max.0 == 0,
            Self::Fees => limit.asset == Some(Asset::Fees) || limit.can_bound_fees(),
            Self::NewSigner | Self::Sponsoring => false,
        }
    }

    fn warning(self, account: Option<Address>) -> Warning {
        let who = account.map_or("an account".to_owned(), |account| account.to_string());
        let what =
            |asset: Option<Asset>| asset.map_or("other assets".to_owned(), |a| a.to_string());
        match self {
            Self::OtherAssets => (
                format!("{who} may send any amount of an asset that no limit names"),
                r#"add a limit with asset = "other""#,
            ),
            Self::ManyPayees(asset) => (
                format!(
                    "{who} may send any amount of {}, by spreading it over many payees",
                    what(asset)
                ),
                "add a limit on the same asset without `per`",
            ),
            Self::ManyTransactions(asset) => (
                format!("{who} may send any amount of {}, in many transactions", what(asset)),
                r#"add a limit on the same asset with window = "24h""#,
            ),
            Self::NewSigner => (
                format!("a thief may make another key a signer of {who}"),
                "reject `control_change`, or add an `operation_not_allowed` rule without set_options",
            ),
            Self::Fees => (
                format!("{who} may pay any amount in fees"),
                r#"add a limit with asset = "fees" and window = "24h""#,
            ),
            Self::Sponsoring => (
                format!("{who} may lock all of its XLM up in reserves that it sponsors for others"),
                "add an `operation_not_allowed` rule without begin_sponsoring_future_reserves",
            ),
        }
    }
}

/// Finds limits on an imitation, which leave the real asset free.
struct Imitations {
    genuine: HashSet<Credit>,
    /// For each code in upper case, the first genuine asset that no limit names.
    unlimited: HashMap<String, Credit>,
}

impl Imitations {
    fn of(Needs { genuine_assets, limits, .. }: &Needs) -> Self {
        let limited = HashSet::from_iter(limits.iter().filter_map(|limit| limit.asset?.credit()));
        let mut unlimited = HashMap::default();
        for asset in genuine_assets.iter().filter(|asset| !limited.contains(*asset)) {
            unlimited.entry(asset.code.to_string().to_uppercase()).or_insert(*asset);
        }
        Self { genuine: genuine_assets.iter().copied().collect(), unlimited }
    }

    fn warning(&self, limit: &Limit) -> Option<Warning> {
        let own = limit.asset?.credit().filter(|own| !self.genuine.contains(own))?;
        let meant = Asset::Issued(*self.unlimited.get(&own.code.to_string().to_uppercase())?);
        let message = format!("this limit is on {}, and not on {meant}", Asset::Issued(own));
        Some((message, "if you meant the second, copy its code and issuer exactly"))
    }
}
