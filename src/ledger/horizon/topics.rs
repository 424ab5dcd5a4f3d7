//! Where Horizon answers each topic, and how.

use std::sync::Arc;

use serde::Deserialize;

use super::reader::Reader;
use crate::{
    ledger::answerer::{LedgerAnswer, MEMO_FLAG, NoAnswer},
    policy::Topic,
    transaction::{Address, Asset, EntryId, Key, Signers},
};

/// The data entry's value `1`, in base64.
const MEMO_REQUIRED: &str = "MQ==";

/// An account's data entry.
#[derive(Deserialize)]
struct Data {
    value: String,
}

/// A claimable balance, or one side of a pool.
#[derive(Deserialize)]
struct Holding {
    asset: Asset,
    sponsor: Option<Address>,
}

/// A liquidity pool.
#[derive(Deserialize)]
struct Pool {
    reserves: Vec<Holding>,
}

/// The part of an account that says who can sign.
#[derive(Deserialize)]
struct Signing {
    /// The master key is among them.
    signers: Vec<Signer>,
    thresholds: Thresholds,
}

/// One of an account's signers.
#[derive(Deserialize)]
struct Signer {
    key: Key,
    weight: u32,
}

/// The weights that an account's operations need.
#[derive(Deserialize)]
struct Thresholds {
    low_threshold: u32,
    med_threshold: u32,
    high_threshold: u32,
}

/// The part of an account that says where it is at home.
#[derive(Deserialize)]
struct Home {
    home_domain: Option<String>,
    /// Required, so that some other JSON does not read as "no home domain".
    #[serde(rename = "account_id")]
    _account_id: Address,
}

impl Reader {
    pub(super) async fn answer(&self, topic: Topic) -> Result<LedgerAnswer, NoAnswer> {
        let answer = match topic {
            Topic::MemoFlag(account) => {
                let path = format!("/accounts/{account}/data/{MEMO_FLAG}");
                let data = self.get::<Data>(&path).await?;
                data.filter(|data| data.value == MEMO_REQUIRED).map(|_| LedgerAnswer::MemoRequired)
            }
            Topic::Signers(account) => {
                let found = self.get::<Signing>(&format!("/accounts/{account}")).await?;
                // The transaction fails unless the account is created first.
                let signers = found
                    .map_or_else(|| Signers::of_new_account(account), |found| found.of(account));
                Some(LedgerAnswer::Signers(Arc::new(signers)))
            }
            Topic::HomeDomain(account) => {
                let home = self.get::<Home>(&format!("/accounts/{account}")).await?;
                home.and_then(|home| LedgerAnswer::home_domain(&home.home_domain?))
            }
            // A score takes more than Horizon, and it knows nothing of contracts.
            Topic::Trust(_) | Topic::Token(_) => return Err(NoAnswer),
            // The zeros are the id's type.
            Topic::Entry(EntryId::Balance(id)) => {
                let path = format!("/claimable_balances/00000000{}", hex::encode(id));
                self.get(&path).await?.map(|Holding { asset, sponsor }| LedgerAnswer::Entry {
                    assets: [asset].into(),
                    sponsor,
                })
            }
            Topic::Entry(EntryId::Pool(id)) => {
                let path = format!("/liquidity_pools/{}", hex::encode(id));
                self.get(&path).await?.map(|Pool { reserves }| LedgerAnswer::Entry {
                    assets: reserves.iter().map(|reserve| reserve.asset).collect(),
                    sponsor: None,
                })
            }
        };
        Ok(answer.unwrap_or(LedgerAnswer::Nothing))
    }
}

impl Signing {
    fn of(self, account: Address) -> Signers {
        let Thresholds { low_threshold, med_threshold, high_threshold } = self.thresholds;
        let weights = self.signers.into_iter().map(|Signer { key, weight }| (key, weight));
        Signers::new(account, weights, [low_threshold, med_threshold, high_threshold])
    }
}
