//! The swap calls of the well-known routers and pools, known by their function and arguments.

use ethnum::U256;
use stellar_xdr::ScVal;

use crate::transaction::{
    Address, Amount, Asset, Funds,
    call::Call,
    value::{field, units_of},
};

/// What a call asks for. Only the contract's code decides what it gets.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Swap {
    /// `Exact` if this side is fixed, and else `AtMost`.
    pub(crate) sold: Funds,
    pub(crate) buying: Asset,
    pub(crate) at_least: U256,
}

/// The arguments that say what a swap is.
struct Terms<'a> {
    /// The one that is sold, and the one that is bought. A pool knows its own.
    tokens: [Option<&'a ScVal>; 2],
    /// In the same order.
    amounts: [&'a ScVal; 2],
    fixes_what_is_sold: bool,
}

impl Swap {
    pub(super) fn of(call: Call<'_>, asset_of: &dyn Fn(Address) -> Asset) -> Option<Self> {
        if !call.function.starts_with(b"swap") {
            return None;
        }
        let mut readers = [soroswap, aquarius, phoenix, comet, sushi].into_iter();
        let Terms { tokens, amounts: [sold, bought], fixes_what_is_sold } =
            readers.find_map(|read| read(call))?;
        let [asset, buying] = tokens.map(|token| {
            let Some(ScVal::Address(token)) = token else { return Asset::Unknown };
            Address::of_contract_value(token).map_or(Asset::Unknown, asset_of)
        });
        let bound = if fixes_what_is_sold { Amount::Exact } else { Amount::AtMost };
        // Phoenix's minimum is optional.
        let at_least = if *bought == ScVal::Void { U256::ZERO } else { units_of(bought)? };
        Some(Self { sold: Funds { asset, amount: bound(units_of(sold)?) }, buying, at_least })
    }
}

fn selling<'a>(
    tokens: [Option<&'a ScVal>; 2],
    exactly: &'a ScVal,
    for_least: &'a ScVal,
) -> Terms<'a> {
    Terms { tokens, amounts: [exactly, for_least], fixes_what_is_sold: true }
}

fn buying<'a>(
    tokens: [Option<&'a ScVal>; 2],
    exactly: &'a ScVal,
    for_most: &'a ScVal,
) -> Terms<'a> {
    Terms { tokens, amounts: [for_most, exactly], fixes_what_is_sold: false }
}

/// Its router takes five arguments, and its aggregator seven.
fn soroswap(call: Call<'_>) -> Option<Terms<'_>> {
    let (tokens, amount, limit) = match call.arguments {
        [amount, limit, path, ScVal::Address(_), _] => (ends(path), amount, limit),
        [sold, bought, amount, limit, ScVal::Vec(_), ScVal::Address(_), _] => {
            ([Some(sold), Some(bought)], amount, limit)
        }
        _ => return None,
    };
    match call.function {
        b"swap_exact_tokens_for_tokens" | b"swap" => Some(selling(tokens, amount, limit)),
        b"swap_tokens_for_exact_tokens" => Some(buying(tokens, amount, limit)),
        _ => None,
    }
}

/// Each hop of a chain ends with the token that it gives. A provider's fee may follow the amounts.
fn aquarius(call: Call<'_>) -> Option<Terms<'_>> {
    use ScVal::{Address, Bytes, U32};
    let (tokens, amount, limit) = match call.arguments {
        [Address(_), ScVal::Vec(_), sold, bought, Bytes(_), amount, limit] => {
            ([Some(sold), Some(bought)], amount, limit)
        }
        [Address(_), chain @ ScVal::Vec(_), sold @ Address(_), amount, limit, ..] => {
            ([Some(sold), items(chain).last().and_then(|hop| items(hop).last())], amount, limit)
        }
        [Address(_), U32(_), U32(_), amount, limit] => ([None, None], amount, limit),
        _ => return None,
    };
    match call.function {
        b"swap" | b"swap_chained" => Some(selling(tokens, amount, limit)),
        b"swap_strict_receive" | b"swap_chained_strict_receive" => {
            Some(buying(tokens, amount, limit))
        }
        _ => None,
    }
}

/// Only the last hop's minimum bounds what comes out. A maximum spread does not, since it is
/// measured from the price that the pool has by then.
fn phoenix(call: Call<'_>) -> Option<Terms<'_>> {
    use ScVal::{Address, I128};
    match (call.function, call.arguments) {
        (b"swap", [Address(_), hops, _, amount @ I128(_), _, _, _]) if !items(hops).is_empty() => {
            let [first, last] = ends(hops);
            let tokens = [field(first?, "offer_asset"), field(last?, "ask_asset")];
            Some(selling(tokens, amount, field(last?, "ask_asset_min_amount")?))
        }
        (b"swap", [Address(_), sold @ Address(_), amount @ I128(_), least, _, _, _]) => {
            Some(selling([Some(sold), None], amount, least))
        }
        _ => None,
    }
}

fn comet(call: Call<'_>) -> Option<Terms<'_>> {
    let [sold, amount_in, bought, amount_out, _, _] = call.arguments else { return None };
    let tokens = [Some(sold), Some(bought)];
    match call.function {
        b"swap_exact_amount_in" => Some(selling(tokens, amount_in, amount_out)),
        b"swap_exact_amount_out" => Some(buying(tokens, amount_out, amount_in)),
        _ => None,
    }
}

/// Its functions come with and without a path, and with and without hints after their one struct.
fn sushi(call: Call<'_>) -> Option<Terms<'_>> {
    let get = |name| field(call.arguments.first()?, name);
    let tokens = get("path").map_or([get("token_in"), get("token_out")], ends);
    if call.function.starts_with(b"swap_exact_input") {
        Some(selling(tokens, get("amount_in")?, get("amount_out_minimum")?))
    } else if call.function.starts_with(b"swap_exact_output") {
        Some(buying(tokens, get("amount_out")?, get("amount_in_maximum")?))
    } else {
        None
    }
}

fn items(list: &ScVal) -> &[ScVal] {
    if let ScVal::Vec(Some(items)) = list { items } else { &[] }
}

fn ends(list: &ScVal) -> [Option<&ScVal>; 2] {
    [items(list).first(), items(list).last()]
}
