//! The demo's two contract calls, and what its stand-in RPC simulates for them.

use anyhow::Context;
use serde_json::{Value, json};
use stellar_xdr::{
    ContractEvent, ContractEventBody, ContractEventType, ContractEventV0, ContractId,
    DiagnosticEvent, HostFunction, InvokeContractArgs, InvokeHostFunctionOp, Limits, OperationBody,
    ScAddress, ScString, ScSymbol, ScVal, SorobanAuthorizationEntry, SorobanAuthorizedFunction,
    SorobanAuthorizedInvocation, SorobanCredentials, SorobanTransactionData, VecM, WriteXdr,
};

use super::sample::{self, USDC, account, key};
use crate::transaction::{Address, Asset, Envelope, Network};

const UNIT: i128 = 10_000_000;

/// A call by Alice, and the transfers that it makes. She authorizes the first.
pub(super) struct SampleCall {
    invoked: InvokeContractArgs,
    transfers: Vec<SampleTransfer>,
}

/// One transfer of a classic asset.
struct SampleTransfer {
    asset: &'static str,
    contract: ContractId,
    parties: [ScVal; 2],
    stroops: i128,
}

impl SampleCall {
    pub(super) fn swap(network: Network) -> anyhow::Result<Self> {
        let (alice, pool) = (holder("Alice"), ScVal::Address(contract("Pool")));
        let sold = SampleTransfer::new("native", [&alice, &pool], 100 * UNIT, network)?;
        let bought = SampleTransfer::new(USDC, [&pool, &alice], 231 * UNIT / 10, network)?;
        let path = [&sold, &bought].map(|one| ScVal::Address(one.token()));
        let path = ScVal::Vec(Some(path.to_vec().try_into()?));
        let arguments = vec![sold.stroops.into(), (23 * UNIT).into(), path, alice, u64::MAX.into()];
        let invoked = call(contract("Router"), "swap_exact_tokens_for_tokens", arguments)?;
        Ok(Self { invoked, transfers: vec![sold, bought] })
    }

    /// Alice sees only a call of `claim_airdrop`.
    pub(super) fn drain(network: Network) -> anyhow::Result<Self> {
        let [alice, thief] = ["Alice", "Mallory"].map(holder);
        let taken = SampleTransfer::new(USDC, [&alice, &thief], 5000 * UNIT, network)?;
        let invoked = call(contract("Airdrop"), "claim_airdrop", vec![alice])?;
        Ok(Self { invoked, transfers: vec![taken] })
    }

    pub(super) fn envelope(&self) -> anyhow::Result<String> {
        let node = |call, sub_invocations| SorobanAuthorizedInvocation {
            function: SorobanAuthorizedFunction::ContractFn(call),
            sub_invocations,
        };
        let own = self.transfers.first().context("it has no transfer")?;
        let arguments = [&own.parties[..], &[own.stroops.into()]].concat();
        let below = node(call(own.token(), "transfer", arguments)?, VecM::default());
        let root_invocation = node(self.invoked.clone(), [below].try_into()?);
        let credentials = SorobanCredentials::SourceAccount;
        let auth = [SorobanAuthorizationEntry { credentials, root_invocation }].try_into()?;
        let host_function = HostFunction::InvokeContract(self.invoked.clone());
        let op = InvokeHostFunctionOp { host_function, auth };
        Ok(sample::envelope(OperationBody::InvokeHostFunction(op))?)
    }

    /// Whatever trees, fee and sequence number `other` has.
    fn is_the_call_of(&self, other: &Envelope) -> bool {
        let own = self.envelope().ok().and_then(|text| text.parse::<Envelope>().ok());
        own.is_some_and(|own| own.to_simulate().ok() == other.to_simulate().ok())
    }
}

impl SampleTransfer {
    fn new(
        asset: &'static str,
        parties: [&ScVal; 2],
        stroops: i128,
        network: Network,
    ) -> anyhow::Result<Self> {
        let contract = network.contract_of(Asset::classic(asset)?).context("it has no contract")?;
        let (Address::Account(id) | Address::Contract(id)) = contract;
        Ok(Self {
            asset,
            contract: ContractId(id.into()),
            parties: parties.map(ScVal::clone),
            stroops,
        })
    }

    fn token(&self) -> ScAddress {
        ScAddress::Contract(self.contract.clone())
    }

    fn event(&self) -> anyhow::Result<String> {
        let [from, to] = self.parties.clone();
        let name = ScVal::Symbol(ScSymbol("transfer".try_into()?));
        let topics =
            [name, from, to, ScVal::String(ScString(self.asset.try_into()?))].try_into()?;
        let event = ContractEvent {
            contract_id: Some(self.contract.clone()),
            type_: ContractEventType::Contract,
            body: ContractEventBody::V0(ContractEventV0 { topics, data: self.stroops.into() }),
            ..ContractEvent::default()
        };
        encode(&DiagnosticEvent { in_successful_contract_call: true, event })
    }
}

/// The `result` of `simulateTransaction`.
pub(super) fn simulate(envelope: &Envelope, network: Network) -> anyhow::Result<Value> {
    let known = [SampleCall::swap(network)?, SampleCall::drain(network)?];
    let Some(call) = known.iter().find(|call| call.is_the_call_of(envelope)) else {
        return Ok(
            json!({"latestLedger": 1, "error": "the demo's stand-in RPC has no such contract"}),
        );
    };
    let events = call.transfers.iter().map(SampleTransfer::event);
    Ok(json!({
        "latestLedger": 1,
        "events": events.collect::<anyhow::Result<Vec<_>>>()?,
        "results": [{"auth": []}],
        "transactionData": encode(&SorobanTransactionData::default())?,
    }))
}

fn holder(name: &str) -> ScVal {
    ScVal::Address(ScAddress::Account(account(name)))
}

fn contract(name: &str) -> ScAddress {
    ScAddress::Contract(ContractId(key(name).0.into()))
}

fn call(
    contract_address: ScAddress,
    function: &str,
    arguments: Vec<ScVal>,
) -> anyhow::Result<InvokeContractArgs> {
    let function_name = ScSymbol(function.try_into()?);
    Ok(InvokeContractArgs { contract_address, function_name, args: arguments.try_into()? })
}

fn encode(value: &impl WriteXdr) -> anyhow::Result<String> {
    Ok(base64_simd::STANDARD.encode_to_string(value.to_xdr(Limits::none())?))
}
