//! The sentences for the calls that are no token's, and for swaps.

use stellar_xdr::ScVal;

use super::{Swap, Words, steps::Action};
use crate::transaction::{Address, Amount, Funds};

impl Words<'_> {
    pub(super) fn action(self, action: Action<'_>) -> String {
        match action {
            Action::Call(call) => {
                let name = call.function.escape_ascii();
                let arguments = Vec::from_iter(call.arguments.iter().map(argument)).join(", ");
                match call.contract() {
                    Some(contract) => {
                        format!("calls {name}({arguments}) on {}", self.callee(contract))
                    }
                    None => format!("calls {name}({arguments}) on {}", call.target),
                }
            }
            Action::Deployment => "deploys a contract".to_owned(),
            Action::Upload(size) => format!("uploads {size} bytes of contract code"),
        }
    }

    /// It says "asks", since any contract can give its function the name of a router's.
    pub(super) fn swap(self, contract: Address, swap: &Swap) -> String {
        let sold = self.funds(swap.sold);
        let bought = self.funds(Funds { asset: swap.buying, amount: Amount::Exact(swap.at_least) });
        let terms = match swap.sold.amount {
            Amount::Exact(_) => format!("{sold} for at least {bought}"),
            Amount::AtMost(_) | Amount::Unbounded => format!("at most {sold} for {bought}"),
        };
        format!("asks {} to swap {terms}", self.callee(contract))
    }

    fn callee(self, contract: Address) -> String {
        match self.subject == Some(contract) {
            true => "itself".to_owned(),
            false => format!("the contract {}", self.payee(contract)),
        }
    }
}

#[allow(clippy::wildcard_enum_match_arm, reason = "what is not spelt out is named by its type")]
fn argument(value: &ScVal) -> String {
    match value {
        ScVal::Address(address) => address.to_string(),
        ScVal::I128(parts) => i128::from(parts).to_string(),
        ScVal::U128(parts) => u128::from(parts).to_string(),
        ScVal::U32(number) => number.to_string(),
        ScVal::U64(number) => number.to_string(),
        ScVal::Bool(truth) => truth.to_string(),
        ScVal::Symbol(symbol) => symbol.escape_ascii().to_string(),
        other => format!("<{}>", other.name()),
    }
}
