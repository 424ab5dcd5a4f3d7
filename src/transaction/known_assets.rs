//! Which asset is behind the id of a contract or a pool.

use std::sync::Arc;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::{Address, Asset, Claim, Credit, Identity, Network, Parties, Token};

/// What is known of assets from outside an envelope.
#[derive(Debug, Clone)]
pub(crate) struct KnownAssets {
    pub(crate) network: Network,
    /// Those that the policy names.
    pub(crate) pinned: Arc<Vec<Credit>>,
    pub(crate) pools: Vec<Pool>,
    pub(crate) tokens: Vec<Token>,
}

/// A liquidity pool, as the ledger has it.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Pool {
    #[serde(with = "hex")]
    pub(crate) id: [u8; 32],
    /// In the order of a deposit's two maximums.
    pub(crate) assets: [Asset; 2],
}

impl KnownAssets {
    pub(crate) fn new(network: Network, pinned: Arc<Vec<Credit>>) -> Self {
        Self { network, pinned, pools: Vec::new(), tokens: Vec::new() }
    }

    /// Adds those of the lists of assets.
    pub(crate) fn pin(&mut self, listed: &[Credit]) {
        if !listed.is_empty() {
            self.pinned = Arc::new([&self.pinned, listed].concat());
        }
    }

    /// A contract's id cannot be turned back into its asset, so each candidate's id is derived.
    pub(crate) fn by_contract(&self, parties: &Parties) -> HashMap<Address, Asset> {
        let in_envelope = parties.credits.iter().map(|(credit, _)| credit);
        let issued = self.pinned.iter().chain(in_envelope).copied().map(Asset::Issued);
        let with_contract = |asset| Some((self.network.contract_of(asset)?, asset));
        let on_the_ledger = self.tokens.iter().filter_map(|token| match token.identity {
            Identity::Classic { asset } => Some(asset),
            Identity::Custom(_) => None,
        });
        issued.chain([Asset::Native]).chain(on_the_ledger).filter_map(with_contract).collect()
    }

    pub(crate) fn token(&self, contract: Address) -> Option<&Token> {
        self.tokens.iter().find(|token| token.contract == contract)
    }

    pub(crate) fn claim_of(&self, contract: Address) -> Option<&Claim> {
        let Identity::Custom(claim) = &self.token(contract)?.identity else { return None };
        Some(claim)
    }

    pub(crate) fn of_pool(&self, id: &[u8; 32]) -> Option<[Asset; 2]> {
        self.pools.iter().find(|pool| pool.id == *id).map(|pool| pool.assets)
    }
}
