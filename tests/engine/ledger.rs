//! A small ledger, on which the real engine runs calls.

use std::{collections::BTreeMap, rc::Rc};

use sha2::{Digest, Sha256};
use soroban_env_host::{
    HostError, LedgerInfo,
    e2e_invoke::RecordingInvocationAuthMode,
    storage::{EntryWithLiveUntil, SnapshotSource},
    xdr::*,
};
use soroban_simulation::{
    NetworkConfig,
    simulation::{
        InvokeHostFunctionSimulationResult as Outcome, SimulationAdjustmentConfig,
        simulate_invoke_host_function_op,
    },
};

pub const PASSPHRASE: &str = "The engine's network";
pub const SEQUENCE: u32 = 100;

const LIFETIME: u32 = 1_000_000;

#[derive(Clone, Default)]
pub struct Ledger(BTreeMap<LedgerKey, LedgerEntry>);

impl SnapshotSource for Ledger {
    fn get(&self, key: &Rc<LedgerKey>) -> Result<Option<EntryWithLiveUntil>, HostError> {
        let expires = matches!(**key, LedgerKey::ContractData(_) | LedgerKey::ContractCode(_));
        Ok(self.0.get(key).map(|entry| (entry.clone().into(), expires.then_some(LIFETIME))))
    }
}

impl Ledger {
    pub fn entry(&self, key: &LedgerKey) -> Option<&LedgerEntryData> {
        self.0.get(key).map(|entry| &entry.data)
    }

    pub fn insert(&mut self, data: LedgerEntryData) {
        let entry = LedgerEntry { data, ..Default::default() };
        self.0.insert(entry.to_key(), entry);
    }

    /// As RPC does in the mode `record_allow_nonroot`.
    pub fn simulate(&self, source: &AccountId, function: HostFunction) -> Outcome {
        let cost = ContractCostParamEntry { const_term: 1, ..Default::default() };
        let costs =
            ContractCostParams(vec![cost; ContractCostType::VARIANTS.len()].try_into().unwrap());
        let network = NetworkConfig {
            tx_max_instructions: 100_000_000,
            tx_memory_limit: 40_000_000,
            cpu_cost_params: costs.clone(),
            memory_cost_params: costs,
            ..Default::default()
        };
        let info = LedgerInfo {
            protocol_version: soroban_env_host::meta::INTERFACE_VERSION.protocol,
            sequence_number: SEQUENCE,
            timestamp: 1,
            network_id: Sha256::digest(PASSPHRASE).into(),
            base_reserve: 5_000_000,
            min_temp_entry_ttl: 16,
            min_persistent_entry_ttl: 4096,
            max_entry_ttl: LIFETIME,
        };
        let (state, mode) =
            (Rc::new(self.clone()), RecordingInvocationAuthMode::recording(false, false));
        let margins = SimulationAdjustmentConfig::no_adjustments();
        simulate_invoke_host_function_op(
            state, &network, &margins, &info, function, mode, source, [0; 32], true,
        )
        .unwrap()
    }

    /// Keeps what the call has written, except its nonces, which every simulation draws alike.
    pub fn apply(&mut self, outcome: &Outcome) {
        for entry in outcome.modified_entries.iter().filter_map(|diff| diff.state_after.clone()) {
            if !matches!(
                &entry.data,
                LedgerEntryData::ContractData(ContractDataEntry {
                    key: ScVal::LedgerKeyNonce(_),
                    ..
                })
            ) {
                self.insert(entry.data);
            }
        }
    }

    /// For a call that must succeed.
    pub fn run(&mut self, source: &AccountId, function: HostFunction) -> ScVal {
        let outcome = self.simulate(source, function);
        self.apply(&outcome);
        outcome.invoke_result.unwrap()
    }

    /// Read from the entries themselves, with no event. `token` is the asset's contract.
    pub fn balance(&self, holder: &ScAddress, asset: &Asset, token: &ScAddress) -> i128 {
        let of_holder = |entry: &LedgerEntry| match (&entry.data, holder, asset) {
            (LedgerEntryData::Account(one), ScAddress::Account(id), Asset::Native) => {
                (one.account_id == *id).then_some(one.balance.into())
            }
            (
                LedgerEntryData::Trustline(line),
                ScAddress::Account(id),
                Asset::CreditAlphanum4(credit),
            ) => {
                let is_it = line.asset == TrustLineAsset::CreditAlphanum4(credit.clone());
                (is_it && line.account_id == *id).then_some(line.balance.into())
            }
            (LedgerEntryData::ContractData(data), ScAddress::Contract(_), _) => {
                let key = list([symbol("Balance"), ScVal::Address(holder.clone())]);
                let ScVal::Map(Some(fields)) = &data.val else { return None };
                let amount = fields.iter().find(|field| field.key == symbol("amount"))?;
                let ScVal::I128(amount) = &amount.val else { return None };
                (data.contract == *token && data.key == key).then_some(amount.into())
            }
            _ => None,
        };
        self.0.values().find_map(of_holder).unwrap_or(0)
    }
}

pub fn symbol(name: &str) -> ScVal {
    ScVal::Symbol(ScSymbol(name.try_into().unwrap()))
}

pub fn list(items: impl IntoIterator<Item = ScVal>) -> ScVal {
    ScVal::Vec(Some(Vec::from_iter(items).try_into().unwrap()))
}
