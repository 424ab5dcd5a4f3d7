//! The parties of contract calls: arguments, authorization trees, credentials and footprints.
//!
//! Recursion here is bounded by the depth limit under which the envelope was decoded.

use stellar_xdr::{
    ContractExecutable, ContractIdPreimage, HostFunction, InvokeContractArgs, InvokeHostFunctionOp,
    LedgerFootprint, LedgerKey, ScAddress, ScMap, ScVal, SorobanAuthorizedFunction,
    SorobanAuthorizedInvocation, SorobanCredentials, SorobanDelegateSignature, TrustLineAsset,
};

use super::{Address, Deposit, Exit, Role, Survey, allowance::Revocation};

impl Survey {
    pub(super) fn host_function(&mut self, operation: &InvokeHostFunctionOp) {
        if let Some(revocation) = Revocation::of(operation) {
            self.address(revocation.token, Role::Contract);
            self.allowance(&revocation);
            return operation.auth.iter().for_each(|entry| self.credentials(&entry.credentials));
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
        for entry in &operation.auth {
            self.credentials(&entry.credentials);
            self.authorized(&entry.root_invocation);
        }
    }

    /// A contract can pay an address that is in no argument, but not one whose balance entry is
    /// missing from the read-write footprint.
    pub(super) fn footprint(
        &mut self,
        footprint: &LedgerFootprint,
        revocation: Option<Revocation<'_>>,
    ) {
        for (keys, role) in
            [(&footprint.read_write, Role::ContractParty), (&footprint.read_only, Role::Other)]
        {
            for key in keys {
                if let LedgerKey::ContractData(data) = key {
                    self.address(&data.contract, Role::Contract);
                    match revocation.filter(|r| role == Role::ContractParty && r.is_stored_at(data))
                    {
                        Some(revocation) => self.allowance(&revocation),
                        None => self.value(&data.key, role),
                    }
                } else {
                    self.ledger_key(key, role);
                }
            }
        }
    }

    /// Gives `role` to all that a key names, except an asset's issuer.
    pub(super) fn ledger_key(&mut self, key: &LedgerKey, role: Role) {
        match key {
            LedgerKey::Account(key) => {
                self.add(&key.account_id, role);
            }
            LedgerKey::Offer(key) => {
                self.add(&key.seller_id, role);
            }
            LedgerKey::Data(key) => {
                self.add(&key.account_id, role);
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

    fn allowance(&mut self, revocation: &Revocation<'_>) {
        self.address(revocation.owner, Role::ContractParty);
        if let Some(spender) = Address::of_contract_value(revocation.spender) {
            self.add(spender, Role::ContractParty).exit = Some(Exit::AllowanceRevoked);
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
        self.address(&call.contract_address, Role::Contract);
        match (call.function_name.as_slice(), call.args.as_slice()) {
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
        let Some(payee) = Address::of_contract_value(to) else { return };
        let muxed = matches!(to, ScAddress::MuxedAccount(_) | ScAddress::MuxedContract(_));
        let is_payee = |address| Address::of_contract_value(address) == Some(payee);
        let pays_itself = matches!(from, ScVal::Address(payer) if is_payee(payer));
        let deposit = (!muxed && !pays_itself).then_some(Deposit::Token);
        self.add(payee, Role::Destination).deposit = deposit;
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
        self.executable(executable, Role::Contract);
        self.arguments(constructor_arguments);
    }

    fn executable(&mut self, executable: &ContractExecutable, role: Role) {
        match executable {
            ContractExecutable::ExternalRef(code) => self.address(&code.executable_owner, role),
            ContractExecutable::Wasm(_) | ContractExecutable::StellarAsset => {}
        }
    }

    fn credentials(&mut self, credentials: &SorobanCredentials) {
        let (own, delegates) = match credentials {
            SorobanCredentials::SourceAccount => return,
            SorobanCredentials::Address(own) | SorobanCredentials::AddressV2(own) => {
                (own, [].as_slice())
            }
            SorobanCredentials::AddressWithDelegates(all) => {
                (&all.address_credentials, all.delegates.as_slice())
            }
        };
        self.authorizer(&own.address, &own.signature, delegates);
    }

    fn authorizer(
        &mut self,
        address: &ScAddress,
        signature: &ScVal,
        delegates: &[SorobanDelegateSignature],
    ) {
        self.address(address, Role::Source);
        self.value(signature, Role::Other);
        for delegate in delegates {
            self.authorizer(&delegate.address, &delegate.signature, &delegate.nested_delegates);
        }
    }

    fn arguments<'a>(&mut self, arguments: impl IntoIterator<Item = &'a ScVal>) {
        arguments.into_iter().for_each(|argument| self.value(argument, Role::ContractParty));
    }

    fn value(&mut self, value: &ScVal, role: Role) {
        match value {
            ScVal::Address(address) => self.address(address, role),
            ScVal::Vec(items) => {
                items.iter().flat_map(|items| items.iter()).for_each(|item| self.value(item, role));
            }
            ScVal::Map(map) => self.map(map.as_ref(), role),
            ScVal::ContractInstance(instance) => {
                self.executable(&instance.executable, role);
                self.map(instance.storage.as_ref(), role);
            }
            ScVal::Bool(_)
            | ScVal::Void
            | ScVal::Error(_)
            | ScVal::U32(_)
            | ScVal::I32(_)
            | ScVal::U64(_)
            | ScVal::I64(_)
            | ScVal::Timepoint(_)
            | ScVal::Duration(_)
            | ScVal::U128(_)
            | ScVal::I128(_)
            | ScVal::U256(_)
            | ScVal::I256(_)
            | ScVal::Bytes(_)
            | ScVal::String(_)
            | ScVal::Symbol(_)
            | ScVal::LedgerKeyContractInstance
            | ScVal::LedgerKeyNonce(_)
            | ScVal::ExecutableTag(_) => {}
        }
    }

    fn map(&mut self, map: Option<&ScMap>, role: Role) {
        for entry in map.into_iter().flat_map(|map| map.iter()) {
            self.value(&entry.key, role);
            self.value(&entry.val, role);
        }
    }

    fn address(&mut self, address: &ScAddress, role: Role) {
        if let Some(address) = Address::of_contract_value(address) {
            self.add(address, role);
        }
    }
}
