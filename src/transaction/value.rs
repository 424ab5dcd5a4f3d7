//! What a contract's values hold, however deeply it is nested.
//!
//! Recursion here is bounded by the depth limit under which the envelope was decoded.

use std::ops::RangeInclusive;

use ethnum::U256;
use hex::FromHex;
use stellar_xdr::{ContractExecutable, ScAddress, ScMap, ScVal};

use super::{Address, AnyAddress, Foreign, Payee, amount::base_units};

/// The lengths of Ethereum's and Bitcoin's addresses as text.
const TEXT_LENGTHS: RangeInclusive<usize> = 26..=90;

/// A part of a value that may name someone.
#[derive(Clone, Copy)]
pub(super) enum Leaf<'a> {
    Address(Payee),
    Bytes(&'a [u8]),
    Text(&'a [u8]),
}

/// Visits the leaves in the order in which they are encoded.
pub(super) fn visit_leaves<'a>(value: &'a ScVal, visit: &mut impl FnMut(Leaf<'a>)) {
    match value {
        ScVal::Address(address) => visit_address(address, visit),
        ScVal::Bytes(bytes) => visit(Leaf::Bytes(bytes)),
        ScVal::String(text) => visit(Leaf::Text(text)),
        ScVal::Symbol(text) => visit(Leaf::Text(text)),
        ScVal::Vec(items) => {
            items.iter().flat_map(|items| items.iter()).for_each(|item| visit_leaves(item, visit));
        }
        ScVal::Map(map) => visit_map(map.as_ref(), visit),
        ScVal::ContractInstance(instance) => {
            owner_of(&instance.executable).inspect(|owner| visit_address(owner, visit));
            visit_map(instance.storage.as_ref(), visit);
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
        | ScVal::LedgerKeyContractInstance
        | ScVal::LedgerKeyNonce(_)
        | ScVal::ExecutableTag(_) => {}
    }
}

fn visit_map<'a>(map: Option<&'a ScMap>, visit: &mut impl FnMut(Leaf<'a>)) {
    for entry in map.into_iter().flat_map(|map| map.iter()) {
        visit_leaves(&entry.key, visit);
        visit_leaves(&entry.val, visit);
    }
}

fn visit_address<'a>(address: &ScAddress, visit: &mut impl FnMut(Leaf<'a>)) {
    if let Some(address) = Payee::of_contract_value(address) {
        visit(Leaf::Address(address));
    }
}

pub(super) fn owner_of(executable: &ContractExecutable) -> Option<&ScAddress> {
    match executable {
        ContractExecutable::ExternalRef(code) => Some(&code.executable_owner),
        ContractExecutable::Wasm(_) | ContractExecutable::StellarAsset => None,
    }
}

/// Those of the type `Address`, with repeats.
pub(super) fn addresses_in(value: &ScVal) -> Vec<Address> {
    let mut addresses = Vec::new();
    visit_leaves(value, &mut |leaf| {
        if let Leaf::Address(Payee { address, .. }) = leaf {
            addresses.push(address);
        }
    });
    addresses
}

/// A field of a struct, which is a map with symbols for its keys.
pub(super) fn field<'a>(value: &'a ScVal, name: &str) -> Option<&'a ScVal> {
    let ScVal::Map(Some(map)) = value else { return None };
    let is_named =
        |key: &ScVal| matches!(key, ScVal::Symbol(key) if key.as_slice() == name.as_bytes());
    map.iter().find(|entry| is_named(&entry.key)).map(|entry| &entry.val)
}

/// The standard's amounts are `i128`, and some contracts use another integer of 64 or 128 bits.
#[allow(clippy::wildcard_enum_match_arm, reason = "any other type is no amount")]
pub(super) fn units_of(value: &ScVal) -> Option<U256> {
    match value {
        ScVal::I128(parts) => Some(base_units(parts)),
        ScVal::I64(number) => Some(base_units(*number)),
        ScVal::U128(parts) => Some(U256::new(parts.into())),
        ScVal::U64(number) => Some(U256::from(*number)),
        _ => None,
    }
}

impl Leaf<'_> {
    /// The addresses that bytes or text could stand for. Most are no address at all: any hash has
    /// the form of a key.
    pub(super) fn readings(self) -> Vec<AnyAddress> {
        match self {
            Self::Address(_) => Vec::new(),
            Self::Text(text) => Vec::from_iter(foreign_in_text(text).map(AnyAddress::Foreign)),
            Self::Bytes(bytes) => {
                let key = <[u8; 32]>::try_from(bytes).ok().filter(|key| !is_zero(key));
                let stellar = key.map(|key| [Address::Account(key), Address::Contract(key)]);
                let foreign = ethereum_in_bytes(bytes).or_else(|| foreign_in_text(bytes));
                let stellar = stellar.into_iter().flatten().map(AnyAddress::Stellar);
                stellar.chain(foreign.map(AnyAddress::Foreign)).collect()
            }
        }
    }
}

/// Twenty bytes, alone or padded with zeros to 32 on either side.
fn ethereum_in_bytes(bytes: &[u8]) -> Option<Foreign> {
    let (before, last) = bytes.split_last_chunk::<20>()?;
    let (first, after) = bytes.split_first_chunk::<20>()?;
    let address = match before.len() {
        0 | 12 if is_zero(before) => last,
        12 if is_zero(after) => first,
        _ => return None,
    };
    (!is_zero(address)).then(|| Foreign::ethereum(address))
}

fn foreign_in_text(text: &[u8]) -> Option<Foreign> {
    let text = Some(text.trim_ascii()).filter(|text| TEXT_LENGTHS.contains(&text.len()))?;
    let digits = text.strip_prefix(b"0x").or(text.strip_prefix(b"0X")).unwrap_or(text);
    match Vec::from_hex(digits) {
        Ok(bytes) => ethereum_in_bytes(&bytes),
        Err(_) => Foreign::recognise(str::from_utf8(text).ok()?),
    }
}

/// Bridges take zeros for "anyone", and some lists have the zero address.
fn is_zero(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| *byte == 0)
}
