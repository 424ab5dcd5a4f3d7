//! What RPC is asked to simulate, and what its answer shows.
//!
//! A contract can tell that it is being simulated, so nothing here bounds what can leave.

mod changes;
mod failure;

#[cfg(test)]
mod tests;

use std::{collections::BTreeSet, sync::Arc};

use serde::Deserialize;
use stellar_xdr::{
    DiagnosticEvent, HostFunction, InvokeHostFunctionOp, Operation, OperationBody,
    SorobanAuthorizationEntry, SorobanTransactionData, Transaction, TransactionExt, VecM,
};

pub(crate) use self::changes::BalanceChange;
use super::{Address, Envelope, Malformed, Network, Role, credential::authorizer_of, from_base64};

/// Twice what the network takes. Anything larger costs more to judge, and can never run.
const LARGEST_PREPARED: usize = 264 << 10;

/// What a call did when RPC tried it.
#[derive(Debug)]
pub(crate) enum Simulation {
    Ok(Trial),
    /// `ledger` is `None` if there was no need to ask.
    Failed {
        ledger: Option<u32>,
        error: String,
    },
    Unavailable,
}

/// A call that has succeeded.
#[derive(Debug)]
pub(crate) struct Trial {
    pub(crate) ledger: u32,
    /// The sources, the authorizers, and the smart wallets that make calls.
    pub(crate) accounts: Vec<Address>,
    pub(crate) changes: Vec<BalanceChange>,
    /// The envelope with the footprint and the authorizations that it lacked.
    prepared: Option<Arc<Envelope>>,
}

/// The `result` of `simulateTransaction`.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct SimulationResult {
    latest_ledger: u32,
    error: Option<String>,
    events: Option<Vec<String>>,
    transaction_data: Option<String>,
    results: Option<Vec<CallResult>>,
}

/// One of its `results`.
#[derive(Deserialize)]
struct CallResult {
    auth: Option<Vec<String>>,
}

impl Simulation {
    pub(crate) const STATUSES: [&str; 3] = ["ok", "failed", "unavailable"];

    pub(crate) fn status(&self) -> &'static str {
        let [ok, failed, unavailable] = Self::STATUSES;
        match self {
            Self::Ok(_) => ok,
            Self::Failed { .. } => failed,
            Self::Unavailable => unavailable,
        }
    }

    pub(crate) fn take_prepared(&mut self) -> Option<Arc<Envelope>> {
        if let Self::Ok(trial) = self { trial.prepared.take() } else { None }
    }

    pub(crate) fn changes(&self) -> &[BalanceChange] {
        if let Self::Ok(trial) = self { &trial.changes } else { &[] }
    }
}

impl Envelope {
    /// Whether it runs a contract's code. A deployment runs the constructor.
    pub(crate) fn can_be_simulated(&self) -> bool {
        let is_upload = |function| matches!(function, &HostFunction::UploadContractWasm(_));
        self.invocations().any(|(_, op)| !is_upload(&op.host_function))
    }

    /// The call alone, in base64. RPC gets no signature, since it could submit what the guard
    /// would reject. The error is the outcome, if that is known without asking.
    pub(crate) fn to_simulate(&self) -> Result<String, Simulation> {
        let fails = |error: &str| Simulation::Failed { ledger: None, error: error.to_owned() };
        let contents = self.contents();
        let ([operation], Some(call)) = (contents.operations, self.invocation(0)) else {
            return Err(fails("a contract call must be its transaction's only operation"));
        };
        if *contents.memo != stellar_xdr::Memo::None {
            return Err(fails("a contract call cannot carry a memo"));
        }
        let host_function = call.host_function.clone();
        let call = InvokeHostFunctionOp { host_function, auth: VecM::default() };
        let body = OperationBody::InvokeHostFunction(call);
        let operation = Operation { source_account: operation.source_account.clone(), body };
        let (Address::Account(source) | Address::Contract(source)) = contents.source;
        let bare = Self::of(Transaction {
            source_account: stellar_xdr::MuxedAccount::Ed25519(source.into()),
            operations: [operation].try_into().unwrap_or_default(),
            ..Transaction::default()
        });
        bare.map(|bare| bare.to_base64()).map_err(|_| Simulation::Unavailable)
    }

    /// A result that is read only in part could hide a loss, so it counts as none.
    pub(crate) fn simulated(&self, result: &SimulationResult, network: Network) -> Simulation {
        let ledger = result.latest_ledger;
        let events = result.events.iter().flatten().map(|text| from_base64(text));
        if let Some(error) = result.error.as_deref().filter(|error| !error.is_empty()) {
            let error = failure::explain(error, &Vec::from_iter(events.flatten()));
            return Simulation::Failed { ledger: Some(ledger), error };
        }
        let events = events.collect::<Result<Vec<DiagnosticEvent>, _>>();
        let trial = events.ok().and_then(|events| self.trial(result, &events, network));
        trial.map_or(Simulation::Unavailable, Simulation::Ok)
    }

    fn trial(
        &self,
        result: &SimulationResult,
        events: &[DiagnosticEvent],
        network: Network,
    ) -> Option<Trial> {
        let trees = result.results.as_ref()?.first()?.auth.iter().flatten();
        let trees = trees.map(|text| from_base64(text).ok()).collect::<Option<Vec<_>>>()?;
        let parties = self.parties(network);
        let sources = parties.in_role(Role::Source).map(|party| party.address);
        let mut accounts =
            BTreeSet::from_iter(sources.chain(trees.iter().filter_map(authorizer_of)));
        let prepared: Option<Arc<Self>> = match self.has_footprint() {
            true => None,
            false => {
                let data = from_base64(result.transaction_data.as_ref()?).ok()?;
                let prepared = self.prepared(data, trees).ok();
                Some(prepared.filter(|one| one.bytes().len() <= LARGEST_PREPARED)?.into())
            }
        };
        // A wallet authorizes the calls that it makes itself.
        accounts.extend(prepared.as_deref().unwrap_or(self).executing_wallets());
        let changes = changes::net(events, &accounts, network)?;
        let accounts = accounts.into_iter().collect();
        Some(Trial { ledger: result.latest_ledger, accounts, changes, prepared })
    }

    /// As an SDK assembles it, except that it keeps its own trees beside the new ones.
    fn prepared(
        &self,
        data: SorobanTransactionData,
        mut trees: Vec<SorobanAuthorizationEntry>,
    ) -> Result<Self, Malformed> {
        let source = self.actor(Some(0)).address;
        let key = |tree| (authorizer_of(tree).unwrap_or(source), &tree.root_invocation);
        let own = self.invocation(0).map(|call| call.auth.to_vec()).unwrap_or_default();
        let known = BTreeSet::from_iter(own.iter().map(key));
        trees.retain(|tree| {
            !known.contains(&(authorizer_of(tree).unwrap_or(source), &tree.root_invocation))
        });
        let all = [own, trees].concat();
        self.changed(|transaction| {
            let resource_fee = u32::try_from(data.resource_fee.max(0)).unwrap_or(u32::MAX);
            transaction.fee = transaction.fee.saturating_add(resource_fee);
            transaction.ext = TransactionExt::V1(data);
            if let Some(OperationBody::InvokeHostFunction(call)) =
                transaction.operations.iter_mut().next().map(|operation| &mut operation.body)
            {
                call.auth = all.try_into().unwrap_or_default();
            }
        })
    }
}
