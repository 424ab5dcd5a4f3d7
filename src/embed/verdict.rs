//! The outcome of screening, as the library shows it.

use std::{fmt, sync::Arc};

use foldhash::HashMap;
use serde::{Serialize, Serializer};

use super::effects::{Effect, Outflow};
use crate::{
    gate::Screened,
    policy::{self, Decision, Listing, trusted_name},
    transaction::{
        self, Address, Amount, Asset, Description, Envelope, Fee, Funds, Given, KnownAssets,
    },
};

/// The outcome of screening. Serializes to the JSON that `horizon-guard check --json` prints.
#[derive(Clone)]
pub struct Verdict(Arc<Inner>);

/// It keeps the envelope, so that only a caller who wants the effects pays for them.
struct Inner {
    verdict: policy::Verdict,
    envelope: Arc<Envelope>,
    given: Given,
    assets: KnownAssets,
    listings: HashMap<Address, Listing>,
}

impl Verdict {
    pub(super) fn new(Screened { case, verdict, .. }: Screened) -> Self {
        Self(Arc::new(Inner {
            verdict,
            envelope: case.envelope,
            given: case.given,
            assets: case.assets,
            listings: case.facts.public,
        }))
    }

    /// The strongest action among the findings.
    pub fn decision(&self) -> Decision {
        self.0.verdict.decision
    }

    /// The transaction's hash, in hex. It is empty if what was checked is no transaction.
    pub fn hash(&self) -> String {
        let hash = self.0.verdict.hash;
        if hash.is_none() { String::new() } else { hash.to_string() }
    }

    /// The domain that it logs in to, if it is a SEP-10 challenge.
    pub fn login_domain(&self) -> Option<String> {
        self.0.envelope.login().map(|login| login.domain)
    }

    /// One plain sentence for each finding, rejections first.
    pub fn messages(&self) -> impl Iterator<Item = &str> {
        self.0.verdict.findings.iter().map(|finding| finding.message.as_str())
    }

    /// What each operation and each authorized call does, in order.
    pub fn effects(&self) -> Vec<Effect> {
        self.describe().effects.into_iter().map(Effect).collect()
    }

    /// The most that the transaction lets leave, for each account and asset, without the fee.
    pub fn outflows(&self) -> Vec<Outflow> {
        self.describe().outflows.into_iter().map(Outflow).collect()
    }

    /// The most that the fee can be, and who pays it.
    pub fn max_fee(&self) -> Outflow {
        let Fee { account, amount } = self.0.envelope.max_fee();
        let funds = Funds { asset: Asset::Native, amount: Amount::AtMost(amount.0) };
        Outflow(transaction::Outflow { account, funds })
    }

    fn describe(&self) -> Description {
        let Inner { envelope, given, assets, listings, .. } = &*self.0;
        envelope
            .describe(assets, &|address| trusted_name(listings.get(&address)))
            .limited_to(*given)
    }
}

impl Serialize for Verdict {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.describe().beside(&self.0.verdict).serialize(serializer)
    }
}

// Without the envelope, since whoever reads a signed one can submit it.
impl fmt::Debug for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.verdict.fmt(f)
    }
}
