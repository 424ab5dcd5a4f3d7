//! Where Horizon answers each topic, and how.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, de::Error};

use super::{NoAnswer, reader::Reader};
use crate::{
    policy::Topic,
    transaction::{Address, Credit, EntryId},
};

/// The name of SEP-29's data entry.
pub(super) const MEMO_FLAG: &str = "config.memo_required";

/// The data entry's value `1`, in base64.
const MEMO_REQUIRED: &str = "MQ==";

/// What the ledger says on one topic.
#[derive(Debug, Clone)]
pub(crate) enum Answer {
    /// No flag, or no such account or entry.
    Nothing,
    MemoRequired,
    Entry {
        credits: Arc<[Credit]>,
        sponsor: Option<Address>,
    },
}

/// An account's data entry.
#[derive(Deserialize)]
struct Data {
    value: String,
}

/// A claimable balance, or one side of a pool.
#[derive(Deserialize)]
struct Holding {
    #[serde(deserialize_with = "credit")]
    asset: Option<Credit>,
    sponsor: Option<Address>,
}

/// A liquidity pool.
#[derive(Deserialize)]
struct Pool {
    reserves: Vec<Holding>,
}

impl Reader {
    pub(super) async fn answer(&self, topic: Topic) -> Result<Answer, NoAnswer> {
        let answer = match topic {
            Topic::MemoFlag(account) => {
                let path = format!("/accounts/{account}/data/{MEMO_FLAG}");
                let data = self.get::<Data>(&path).await?;
                data.filter(|data| data.value == MEMO_REQUIRED).map(|_| Answer::MemoRequired)
            }
            // A score takes more than Horizon; `trust` works it out.
            Topic::Trust(_) => return Err(NoAnswer),
            // The zeros are the id's type.
            Topic::Entry(EntryId::Balance(id)) => {
                let path = format!("/claimable_balances/00000000{}", hex::encode(id));
                self.get(&path).await?.map(|Holding { asset, sponsor }| Answer::Entry {
                    credits: asset.into_iter().collect(),
                    sponsor,
                })
            }
            Topic::Entry(EntryId::Pool(id)) => {
                let path = format!("/liquidity_pools/{}", hex::encode(id));
                self.get(&path).await?.map(|Pool { reserves }| Answer::Entry {
                    credits: reserves.iter().filter_map(|reserve| reserve.asset).collect(),
                    sponsor: None,
                })
            }
        };
        Ok(answer.unwrap_or(Answer::Nothing))
    }
}

fn credit<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Credit>, D::Error> {
    let asset = String::deserialize(deserializer)?;
    (asset != "native").then(|| asset.parse()).transpose().map_err(D::Error::custom)
}
