//! The accounts, assets and contracts of the test, and random calls among them.

use fastrand::Rng;
use soroban_env_host::xdr::*;

use crate::ledger::{Ledger, SEQUENCE, list, symbol};

/// Accounts 1 to 3 hold COIN, and account 4 has no trustline at first.
pub const PEOPLE: [u8; 4] = [1, 2, 3, 4];
pub const ISSUER: u8 = 9;

const RICH: i64 = 1_000_000_000;

pub struct World {
    /// Lumens and COIN, each with its contract.
    pub tokens: [(Asset, ScAddress); 2],
    pub wallet: ScAddress,
    pub router: ScAddress,
}

pub fn id(n: u8) -> AccountId {
    AccountId(PublicKey::PublicKeyTypeEd25519([n; 32].into()))
}

pub fn account(n: u8) -> ScAddress {
    ScAddress::Account(id(n))
}

pub fn call(contract: &ScAddress, function: &str, arguments: Vec<ScVal>) -> InvokeContractArgs {
    InvokeContractArgs {
        contract_address: contract.clone(),
        function_name: ScSymbol(function.try_into().unwrap()),
        args: arguments.try_into().unwrap(),
    }
}

fn parts(call: InvokeContractArgs) -> Vec<ScVal> {
    vec![
        ScVal::Address(call.contract_address),
        ScVal::Symbol(call.function_name),
        list(call.args.to_vec()),
    ]
}

impl World {
    pub fn new(ledger: &mut Ledger) -> Self {
        let coin = AlphaNum4 { asset_code: AssetCode4(*b"COIN"), issuer: id(ISSUER) };
        let can_claw_back =
            AccountFlags::RevocableFlag as u32 | AccountFlags::ClawbackEnabledFlag as u32;
        for n in PEOPLE.into_iter().chain([ISSUER]) {
            ledger.insert(LedgerEntryData::Account(AccountEntry {
                account_id: id(n),
                balance: 10 * RICH,
                flags: if n == ISSUER { can_claw_back } else { 0 },
                thresholds: Thresholds([1, 0, 0, 0]),
                ..Default::default()
            }));
        }
        for n in [1, 2, 3] {
            ledger.insert(LedgerEntryData::Trustline(TrustLineEntry {
                account_id: id(n),
                asset: TrustLineAsset::CreditAlphanum4(coin.clone()),
                balance: RICH,
                limit: i64::MAX,
                flags: TrustLineFlags::AuthorizedFlag as u32
                    | TrustLineFlags::TrustlineClawbackEnabledFlag as u32,
                ..Default::default()
            }));
        }
        let code = wat::parse_str(include_str!("contract.wat")).unwrap();
        let upload = HostFunction::UploadContractWasm(code.try_into().unwrap());
        let ScVal::Bytes(hash) = ledger.run(&id(1), upload) else { panic!() };
        let mut deploy = |contract_id_preimage, executable| {
            let new = HostFunction::CreateContract(CreateContractArgs {
                contract_id_preimage,
                executable,
            });
            let ScVal::Address(address) = ledger.run(&id(1), new) else { panic!() };
            address
        };
        let tokens = [Asset::Native, Asset::CreditAlphanum4(coin)].map(|asset| {
            (
                asset.clone(),
                deploy(ContractIdPreimage::Asset(asset), ContractExecutable::StellarAsset),
            )
        });
        let [wallet, router] = [1, 2].map(|salt| {
            let from =
                ContractIdPreimageFromAddress { address: account(1), salt: [salt; 32].into() };
            let code = ContractExecutable::Wasm(Hash(hash.as_slice().try_into().unwrap()));
            deploy(ContractIdPreimage::Address(from), code)
        });
        for (_, token) in &tokens {
            for contract in [&wallet, &router] {
                let arguments = vec![
                    ScVal::Address(account(1)),
                    ScVal::Address(contract.clone()),
                    i128::from(RICH / 4).into(),
                ];
                ledger
                    .run(&id(1), HostFunction::InvokeContract(call(token, "transfer", arguments)));
            }
        }
        Self { tokens, wallet, router }
    }

    pub fn holders(&self) -> Vec<ScAddress> {
        let accounts = PEOPLE.into_iter().chain([ISSUER]).map(account);
        accounts.chain([self.wallet.clone(), self.router.clone()]).collect()
    }

    /// A token's call, or a contract's call that makes others, to this `depth`.
    pub fn random_call(&self, random: &mut Rng, depth: u8) -> InvokeContractArgs {
        if depth == 0 {
            return self.token_call(random, None);
        }
        let several = |random: &mut Rng| {
            list((0..random.u8(1..=4)).map(|_| list(parts(self.random_call(random, depth - 1)))))
        };
        match random.u8(..10) {
            0..2 => self.token_call(random, None),
            2..4 => {
                call(&self.wallet, "execute", parts(self.token_call(random, Some(&self.wallet))))
            }
            4 => call(&self.wallet, "execute", parts(self.random_call(random, depth - 1))),
            5..8 => call(
                &self.router,
                "batch",
                vec![ScVal::Address(account(random.u8(1..=4))), several(random)],
            ),
            8 => {
                let undone = call(&self.wallet, "undo", vec![several(random)]);
                call(
                    &self.router,
                    "relay",
                    vec![list([undone, self.imitation(random)].map(parts).map(list))],
                )
            }
            _ => call(&self.router, "relay", vec![several(random)]),
        }
    }

    /// The wallet says that lumens have moved.
    fn imitation(&self, random: &mut Rng) -> InvokeContractArgs {
        let name = ScVal::String(ScString("native".try_into().unwrap()));
        let topics = [symbol("transfer"), self.anyone(random), self.anyone(random), name];
        call(&self.wallet, "emit", vec![list(topics), 5_i128.into()])
    }

    fn token_call(&self, random: &mut Rng, actor: Option<&ScAddress>) -> InvokeContractArgs {
        let first =
            actor.map_or_else(|| self.anyone(random), |actor| ScVal::Address(actor.clone()));
        let (second, third) = (self.anyone(random), self.anyone(random));
        let amounts =
            [0, -1, i128::from(i64::MAX), random.i128(1..100), random.i128(1..RICH as i128 / 50)];
        let amount = amounts[random.usize(..12).min(4)].into();
        let muxed = MuxedEd25519Account { id: 7, ed25519: [random.u8(1..=4); 32].into() };
        let (function, arguments) = match random.u8(..16) {
            0..6 => ("transfer", vec![first, second, amount]),
            6 => ("transfer", vec![first, ScVal::Address(ScAddress::MuxedAccount(muxed)), amount]),
            7..9 => {
                ("approve", vec![first, second, i128::from(RICH).into(), (SEQUENCE + 10).into()])
            }
            9..11 => ("transfer_from", vec![first, second, third, amount]),
            11 => ("burn", vec![first, amount]),
            12 => ("burn_from", vec![first, second, amount]),
            13 => ("mint", vec![second, amount]),
            14 => ("clawback", vec![second, amount]),
            _ => ("trust", vec![first]),
        };
        call(&self.tokens[random.usize(..3).min(1)].1, function, arguments)
    }

    fn anyone(&self, random: &mut Rng) -> ScVal {
        ScVal::Address(random.choice(self.holders()).unwrap())
    }
}
