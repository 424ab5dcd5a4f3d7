//! The parties of contract calls: arguments, authorization trees, credentials and footprints.
//!
//! Recursion here is bounded by the depth limit under which the envelope was decoded.

use stellar_xdr::{
    ContractExecutable, ContractIdPreimage, HostFunction, InvokeContractArgs, InvokeHostFunctionOp,
    LedgerFootprint, LedgerKey, LedgerKeyAccount, LedgerKeyData, LedgerKeyOffer, ScAddress, ScVal,
    SorobanAuthorizationEntry, SorobanAuthorizedFunction, SorobanAuthorizedInvocation,
    TrustLineAsset,
};

use super::{
    Address, Exit, MemoDeposit, Network, Parties, Party, Payee, Role,
    call::Call,
    credential::{Credential, ed25519_signatures},
    exit_call::ExitCall,
    value::{Leaf, addresses_in, owner_of, visit_leaves},
};

impl Parties {
    pub(super) fn host_function(&mut self, operation: &InvokeHostFunctionOp) {
        operation.auth.iter().for_each(|entry| self.authorizers(entry));
        if let Some(ExitCall { call, exit, target, owner }) = ExitCall::of(operation) {
            self.address(&call.contract_address, Role::Contract);
            self.arguments(owner);
            return self.argument(target, Some(exit));
        }
        match &operation.host_function {
            HostFunction::InvokeContract(call) => self.call(call),
            HostFunction::CreateContract(new) => {
                self.deployment(&new.contract_id_preimage, &new.executable, &[]);
            }
            HostFunction::CreateContractV2(new) => {
                self.deployment(&new.contract_id_preimage, &new.executable, &new.constructor_args);
            }
            HostFunction::UploadContractWasm(_) => {}
        }
        operation.auth.iter().for_each(|entry| self.authorized(&entry.root_invocation));
    }

    /// A contract can pay an address that is in no argument, but not one whose balance entry is
    /// missing from the read-write footprint.
    pub(super) fn footprint(
        &mut self,
        footprint: &LedgerFootprint,
        exit_call: Option<ExitCall<'_>>,
        network: Network,
    ) {
        footprint.read_only.iter().for_each(|key| self.footprint_key(key, Role::Other));
        let exit = exit_call.map(|call| (call, call.own_entries(network)));
        for key in &footprint.read_write {
            let earlier = self.stellar.len();
            self.footprint_key(key, Role::ContractParty);
            if let Some((call, is_own)) = &exit
                && is_own(key)
            {
                let owner = call.owner.map(addresses_in).unwrap_or_default();
                for party in self.stellar.iter_mut().skip(earlier) {
                    if party.role == Role::ContractParty && !owner.contains(&party.address) {
                        party.exit = Some(call.exit);
                    }
                }
            }
        }
    }

    fn footprint_key(&mut self, key: &LedgerKey, role: Role) {
        let LedgerKey::ContractData(data) = key else { return self.ledger_key(key, role) };
        self.address(&data.contract, Role::Contract);
        self.value(&data.key, role);
    }

    /// Gives `role` to all that a key names, except an asset's issuer.
    pub(super) fn ledger_key(&mut self, key: &LedgerKey, role: Role) {
        match key {
            LedgerKey::Account(LedgerKeyAccount { account_id })
            | LedgerKey::Offer(LedgerKeyOffer { seller_id: account_id, .. })
            | LedgerKey::Data(LedgerKeyData { account_id, .. }) => {
                self.add(account_id, role);
            }
            LedgerKey::Trustline(key) => {
                self.add(&key.account_id, role);
                match &key.asset {
                    TrustLineAsset::CreditAlphanum4(credit) => self.credit(credit, None),
                    TrustLineAsset::CreditAlphanum12(credit) => self.credit(credit, None),
                    TrustLineAsset::Native | TrustLineAsset::PoolShare(_) => {}
                }
            }
            LedgerKey::ContractData(data) => {
                self.address(&data.contract, role);
                self.value(&data.key, role);
            }
            LedgerKey::ClaimableBalance(_)
            | LedgerKey::LiquidityPool(_)
            | LedgerKey::ContractCode(_)
            | LedgerKey::ConfigSetting(_)
            | LedgerKey::Ttl(_) => {}
        }
    }

    fn authorized(&mut self, invocation: &SorobanAuthorizedInvocation) {
        match &invocation.function {
            SorobanAuthorizedFunction::ContractFn(call) => self.call(call),
            SorobanAuthorizedFunction::CreateContractHostFn(new) => {
                self.deployment(&new.contract_id_preimage, &new.executable, &[]);
            }
            SorobanAuthorizedFunction::CreateContractV2HostFn(new) => {
                self.deployment(&new.contract_id_preimage, &new.executable, &new.constructor_args);
            }
        }
        invocation.sub_invocations.iter().for_each(|inner| self.authorized(inner));
    }

    fn call(&mut self, call: &InvokeContractArgs) {
        Call::from(call).with_wrapped().for_each(|call| self.one_call(call));
    }

    fn one_call(&mut self, call: Call<'_>) {
        self.address(call.target, Role::Contract);
        let trusted = call.trustor().and(call.contract());
        self.trusted_contracts.extend(trusted.map(|contract| (self.operation, contract)));
        match (call.function, call.arguments) {
            (b"transfer", [from, ScVal::Address(to), amount]) => {
                self.token_payee(from, to);
                self.arguments([from, amount]);
            }
            (b"transfer_from", [spender, from, ScVal::Address(to), amount]) => {
                self.token_payee(from, to);
                self.arguments([spender, from, amount]);
            }
            (_, arguments) => self.arguments(arguments),
        }
    }

    fn token_payee(&mut self, from: &ScVal, to: &ScAddress) {
        let Some(payee) = Payee::of_contract_value(to) else { return };
        let payer =
            if let ScVal::Address(payer) = from { Address::of_contract_value(payer) } else { None };
        self.add_payee(payee, payer, MemoDeposit::Token);
    }

    fn deployment(
        &mut self,
        preimage: &ContractIdPreimage,
        executable: &ContractExecutable,
        constructor_arguments: &[ScVal],
    ) {
        match preimage {
            ContractIdPreimage::Address(deployer) => self.address(&deployer.address, Role::Source),
            ContractIdPreimage::Asset(asset) => self.issuers([asset], None),
        }
        if let Some(owner) = owner_of(executable) {
            self.address(owner, Role::Contract);
        }
        self.arguments(constructor_arguments);
    }

    fn authorizers(&mut self, entry: &SorobanAuthorizationEntry) {
        for (address, signature) in Credential::of(entry).iter().flat_map(Credential::authorizers) {
            self.address(address, Role::Source);
            self.value(signature, Role::Other);
            for (key, _) in ed25519_signatures(signature) {
                self.credential_key(Address::Account(key));
            }
        }
    }

    fn arguments<'a>(&mut self, arguments: impl IntoIterator<Item = &'a ScVal>) {
        arguments.into_iter().for_each(|argument| self.argument(argument, None));
    }

    fn argument(&mut self, argument: &ScVal, exit: Option<Exit>) {
        visit_leaves(argument, &mut |leaf| match leaf {
            Leaf::Address(address) => self.add(address, Role::ContractParty).exit = exit,
            Leaf::Bytes(_) | Leaf::Text(_) => {
                let party = Party { exit, ..Party::new((), Role::ContractParty, self.operation) };
                let readings = leaf.readings().into_iter();
                self.candidates.extend(readings.map(|address| party.with_address(address)));
                self.keep_long_value(leaf, party);
            }
        });
    }

    fn value(&mut self, value: &ScVal, role: Role) {
        for address in addresses_in(value) {
            self.add(address, role);
        }
    }

    fn address(&mut self, address: &ScAddress, role: Role) {
        if let Some(address) = Payee::of_contract_value(address) {
            self.add(address, role);
        }
    }
}
