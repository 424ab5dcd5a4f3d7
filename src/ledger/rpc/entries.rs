//! Which ledger entry answers each topic, and how.

use std::{collections::BTreeMap, sync::Arc};

use anyhow::{Context, bail};
use base64_simd::STANDARD;
use serde::Deserialize;
use serde_json::{Value, json};
use stellar_xdr::{
    AccountId, ClaimableBalanceId, ContractDataDurability, ContractDataEntry, ContractId,
    LedgerEntry, LedgerEntryData, LedgerEntryExt, LedgerKey, LedgerKeyAccount,
    LedgerKeyClaimableBalance, LedgerKeyContractData, LedgerKeyData, LedgerKeyLiquidityPool,
    Limits, LiquidityPoolEntryBody, PoolId, PublicKey, ScAddress, ScVal, String64, Uint256,
    WriteXdr,
};

use crate::{
    ledger::answerer::{LedgerAnswer, MEMO_FLAG},
    policy::Topic,
    transaction::{Address, EntryId, Identity, Signers, from_base64},
    upstream::{Answer, Member},
};

/// The most that `getLedgerEntries` takes.
const MAX_KEYS: usize = 200;

pub(super) const METHOD: &str = "getLedgerEntries";

const UNASKED: &str = "it gave an entry that was not asked for";

/// The entries that were asked for, by key. Those that do not exist are `None`.
type Entries = BTreeMap<LedgerKey, Option<LedgerEntry>>;

/// The result of `getLedgerEntries`.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Found {
    /// Leaves out the entries that do not exist, and may be null if none does.
    entries: Option<Vec<Encoded>>,
    latest_ledger: u32,
}

/// One ledger entry in that result.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Encoded {
    xdr: String,
    /// It names the entry's sponsor.
    ext_xdr: Option<String>,
}

/// Answers as many of `topics` as one request can. `call` makes it, with the parameters.
pub(super) async fn answers<F: Future<Output = anyhow::Result<Answer>>>(
    topics: &[Topic],
    call: impl FnOnce(Value) -> F,
) -> anyhow::Result<Vec<(Topic, LedgerAnswer)>> {
    let keyed = topics.iter().filter_map(|topic| Some((*topic, key_of(*topic)?)));
    let keyed = Vec::from_iter(keyed.take(MAX_KEYS));
    let (found, _) = read(keyed.iter().map(|(_, key)| key.clone()).collect(), call).await?;
    let answer = |(topic, key)| (topic, answer(topic, found.get(&key).and_then(Option::as_ref)));
    Ok(keyed.into_iter().map(answer).collect())
}

/// `None` if there is no such account. Also gives the ledger as of which that is so.
pub(super) async fn sequence_of(
    rpc: &Member,
    account: Address,
) -> anyhow::Result<(Option<i64>, u32)> {
    let (found, ledger) = read(vec![account_key(account)], |keys| rpc.post(METHOD, keys)).await?;
    match found.into_values().flatten().next().map(|entry| entry.data) {
        None => Ok((None, ledger)),
        Some(LedgerEntryData::Account(entry)) => Ok((Some(entry.seq_num.0), ledger)),
        Some(_) => bail!(UNASKED),
    }
}

/// `None` for a score, which no entry holds.
fn key_of(topic: Topic) -> Option<LedgerKey> {
    Some(match topic {
        Topic::MemoFlag(account) => LedgerKey::Data(LedgerKeyData {
            account_id: id_of(account),
            data_name: String64(MEMO_FLAG.try_into().ok()?),
        }),
        Topic::Signers(account) | Topic::HomeDomain(account) => account_key(account),
        Topic::Entry(EntryId::Balance(id)) => {
            LedgerKey::ClaimableBalance(LedgerKeyClaimableBalance {
                balance_id: ClaimableBalanceId::ClaimableBalanceIdTypeV0(id.into()),
            })
        }
        Topic::Entry(EntryId::Pool(id)) => LedgerKey::LiquidityPool(LedgerKeyLiquidityPool {
            liquidity_pool_id: PoolId(id.into()),
        }),
        Topic::Token(Address::Account(id) | Address::Contract(id)) => {
            LedgerKey::ContractData(LedgerKeyContractData {
                contract: ScAddress::Contract(ContractId(id.into())),
                key: ScVal::LedgerKeyContractInstance,
                durability: ContractDataDurability::Persistent,
            })
        }
        Topic::Trust(_) => return None,
    })
}

/// `entry` has the topic's key.
fn answer(topic: Topic, entry: Option<&LedgerEntry>) -> LedgerAnswer {
    let sponsor = || match &entry?.ext {
        LedgerEntryExt::V0 => None,
        LedgerEntryExt::V1(extension) => extension.sponsoring_id.0.as_ref().map(Address::from),
    };
    match (topic, entry.map(|entry| &entry.data)) {
        (Topic::Signers(_), Some(LedgerEntryData::Account(account))) => {
            LedgerAnswer::Signers(Arc::new(account.into()))
        }
        (Topic::Signers(account), _) => {
            LedgerAnswer::Signers(Arc::new(Signers::of_new_account(account)))
        }
        (_, Some(LedgerEntryData::Account(account))) => {
            LedgerAnswer::home_domain(&account.home_domain.to_utf8_string_lossy())
                .unwrap_or(LedgerAnswer::Nothing)
        }
        (_, Some(LedgerEntryData::Data(flag))) if flag.data_value.as_slice() == b"1" => {
            LedgerAnswer::MemoRequired
        }
        (_, Some(LedgerEntryData::ClaimableBalance(balance))) => {
            LedgerAnswer::Entry { assets: [(&balance.asset).into()].into(), sponsor: sponsor() }
        }
        (_, Some(LedgerEntryData::LiquidityPool(pool))) => {
            let LiquidityPoolEntryBody::LiquidityPoolConstantProduct(pool) = &pool.body;
            let assets = [&pool.params.asset_a, &pool.params.asset_b].map(Into::into);
            LedgerAnswer::Entry { assets: assets.into(), sponsor: None }
        }
        (
            _,
            Some(LedgerEntryData::ContractData(ContractDataEntry {
                val: ScVal::ContractInstance(instance),
                ..
            })),
        ) => Identity::of(instance)
            .map_or(LedgerAnswer::Nothing, |one| LedgerAnswer::Token(one.into())),
        (_, Some(_) | None) => LedgerAnswer::Nothing,
    }
}

/// Also gives the ledger as of which they were read.
async fn read<F: Future<Output = anyhow::Result<Answer>>>(
    keys: Vec<LedgerKey>,
    call: impl FnOnce(Value) -> F,
) -> anyhow::Result<(Entries, u32)> {
    let mut entries = Entries::from_iter(keys.into_iter().map(|key| (key, None)));
    let encode = |key: &LedgerKey| Ok(STANDARD.encode_to_string(key.to_xdr(Limits::none())?));
    let keys = entries.keys().map(encode).collect::<anyhow::Result<Vec<_>>>()?;
    let found: Found = call(json!({"keys": keys})).await?.result_of(METHOD)?;
    for Encoded { xdr, ext_xdr } in found.entries.into_iter().flatten() {
        let ext = ext_xdr.as_deref().map_or(Ok(LedgerEntryExt::V0), from_base64)?;
        let entry = LedgerEntry { last_modified_ledger_seq: 0, data: from_base64(&xdr)?, ext };
        let place = entries.get_mut(&entry.to_key()).context(UNASKED)?;
        *place = Some(entry);
    }
    Ok((entries, found.latest_ledger))
}

fn account_key(account: Address) -> LedgerKey {
    LedgerKey::Account(LedgerKeyAccount { account_id: id_of(account) })
}

fn id_of((Address::Account(key) | Address::Contract(key)): Address) -> AccountId {
    AccountId(PublicKey::PublicKeyTypeEd25519(Uint256(key)))
}
