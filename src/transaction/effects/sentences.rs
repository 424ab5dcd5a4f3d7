//! One plain sentence for each effect.

use stellar_xdr::{
    self as xdr, ChangeTrustAsset, Claimant, OperationBody as Body, PoolId, SetOptionsOp,
};

use super::{Allowance, Control, EffectKind, Transfer, Via, Words, steps::Action};
use crate::transaction::{Asset, Payee, SignerChange, Stroops};

impl Words<'_> {
    /// `body` is the effect's operation, and `action` its step. They say more than it keeps.
    pub(super) fn sentence(
        self,
        effect: &EffectKind,
        (body, action): (&Body, Option<Action<'_>>),
        memo: Option<&str>,
    ) -> String {
        let predicate = match effect {
            EffectKind::Transfer(transfer) => {
                // Anything but one word is quoted, or it could pass for the guard's own words.
                let memo = match memo {
                    None => String::new(),
                    Some(word) if word.chars().all(char::is_alphanumeric) => {
                        format!(", memo {word}")
                    }
                    Some(text) => format!(", memo {text:?}"),
                };
                self.transfer(transfer, body) + &memo
            }
            EffectKind::Allowance(allowance) => self.allowance(allowance),
            EffectKind::Control(Control::Call {
                contract, function, replaces_code: true, ..
            }) => {
                format!(
                    "replaces the code of the contract {} by {function}",
                    self.address(*contract)
                )
            }
            EffectKind::Control(Control::Call { contract, function, names, .. }) => {
                let naming = names.first().map(|to| format!(", naming {}", self.payee(*to)));
                let contract = self.address(*contract);
                let naming = naming.unwrap_or_default();
                format!("hands over control of the contract {contract} by {function}{naming}")
            }
            EffectKind::Call { contract: Some(contract), swap: Some(swap), .. } => {
                self.swap(*contract, swap)
            }
            EffectKind::Trustline { asset: Some(asset), .. } if action.is_some() => {
                format!("trusts {}", self.asset(*asset))
            }
            EffectKind::Offer { .. }
            | EffectKind::Trustline { .. }
            | EffectKind::Control(Control::Signers { .. } | Control::Sequence { .. })
            | EffectKind::Call { .. }
            | EffectKind::Other { .. } => {
                action.map_or_else(|| self.operation(body), |action| self.action(action))
            }
        };
        format!("{} {predicate}.", self.actor(effect.account()))
    }

    fn transfer(self, Transfer { to, funds, via, .. }: &Transfer, body: &Body) -> String {
        let sum = || self.funds(*funds);
        let to = || self.token_payee(*to);
        match via {
            Via::TokenTransfer { .. } => format!("pays {} to {}", sum(), to()),
            Via::Burn { .. } => format!("burns {}", sum()),
            Via::Mint { .. } => format!("mints {} for {}", sum(), to()),
            Via::PoolDeposit { pool } => {
                let limit = if funds.amount.units().is_some() { "at most " } else { "" };
                format!("deposits {limit}{} to the pool {}", sum(), PoolId((*pool).into()))
            }
            Via::Payment
            | Via::PathPayment { .. }
            | Via::CreateAccount
            | Via::AccountMerge
            | Via::ClaimableBalance { .. } => self.operation(body),
        }
    }

    fn allowance(self, Allowance { spender, funds, until_ledger, .. }: &Allowance) -> String {
        let spender = self.token_payee(*spender);
        if funds.amount.is_zero() {
            return format!("no longer lets {spender} spend {}", self.asset(funds.asset));
        }
        let until = until_ledger.map(|ledger| format!(", until ledger {ledger}"));
        format!("lets {spender} spend {}{}", self.funds(*funds), until.unwrap_or_default())
    }

    fn token_payee(self, payee: Option<Payee>) -> String {
        payee.map_or_else(|| "a balance or a pool".to_owned(), |payee| self.payee(payee))
    }

    /// Completes "The source account ".
    pub(in crate::transaction) fn operation(self, body: &Body) -> String {
        let sum =
            |stroops, asset: &xdr::Asset| format!("{} {}", signed(stroops), self.asset(asset));
        match body {
            Body::CreateAccount(op) => {
                let new = self.payee(&op.destination);
                format!("creates {new} with {}", sum(op.starting_balance, &xdr::Asset::Native))
            }
            Body::Payment(op) => {
                format!("pays {} to {}", sum(op.amount, &op.asset), self.payee(&op.destination))
            }
            Body::PathPaymentStrictReceive(op) => {
                let paid = sum(op.dest_amount, &op.dest_asset);
                let spent = sum(op.send_max, &op.send_asset);
                format!("pays {paid} to {}, for at most {spent}", self.payee(&op.destination))
            }
            Body::PathPaymentStrictSend(op) => {
                let paid = sum(op.dest_min, &op.dest_asset);
                let spent = sum(op.send_amount, &op.send_asset);
                format!("pays at least {paid} to {}, for {spent}", self.payee(&op.destination))
            }
            Body::ManageSellOffer(op) if op.amount == 0 => format!("cancels offer {}", op.offer_id),
            Body::ManageBuyOffer(op) if op.buy_amount == 0 => {
                format!("cancels offer {}", op.offer_id)
            }
            Body::ManageSellOffer(op) => {
                let sold = sum(op.amount, &op.selling);
                let bought = self.asset(&op.buying);
                format!("offers to sell {sold} for {bought}")
            }
            Body::CreatePassiveSellOffer(op) => {
                let sold = sum(op.amount, &op.selling);
                let bought = self.asset(&op.buying);
                format!("passively offers to sell {sold} for {bought}")
            }
            Body::ManageBuyOffer(op) => {
                let bought = sum(op.buy_amount, &op.buying);
                let sold = self.asset(&op.selling);
                format!("offers to buy {bought} with {sold}")
            }
            Body::SetOptions(op) => options(op),
            Body::ChangeTrust(op) if op.limit == 0 => {
                format!("stops trusting {}", self.trustline(&op.line))
            }
            Body::ChangeTrust(op) => format!("trusts {}", self.trustline(&op.line)),
            Body::AllowTrust(op) => {
                format!("changes the right of {} to hold its {}", op.trustor, op.asset)
            }
            Body::SetTrustLineFlags(op) => {
                format!("changes the right of {} to hold {}", op.trustor, self.asset(&op.asset))
            }
            Body::AccountMerge(to) => {
                format!("closes its account, and gives all its XLM to {}", self.payee(to))
            }
            Body::Inflation => "runs inflation".to_owned(),
            Body::ManageData(op) => {
                let name = op.data_name.to_utf8_string_lossy();
                match op.data_value.as_ref().map(|value| String::from_utf8_lossy(value)) {
                    Some(value) => format!("sets its data entry “{name}” to “{value}”"),
                    None => format!("deletes its data entry “{name}”"),
                }
            }
            Body::BumpSequence(op) => format!("raises its sequence number to {}", op.bump_to.0),
            Body::CreateClaimableBalance(op) => {
                let name = |Claimant::ClaimantTypeV0(c): &_| self.payee(&c.destination);
                let claimants = Vec::from_iter(op.claimants.iter().map(name)).join(" or ");
                format!("sets {} aside, to be claimed by {claimants}", sum(op.amount, &op.asset))
            }
            Body::ClaimClaimableBalance(op) => format!("claims the balance {}", op.balance_id),
            Body::BeginSponsoringFutureReserves(op) => {
                format!("starts paying the reserves of {}", self.payee(&op.sponsored_id))
            }
            Body::EndSponsoringFutureReserves => "stops having new reserves paid for it".to_owned(),
            Body::RevokeSponsorship(_) => "ends or hands over a sponsorship".to_owned(),
            Body::Clawback(op) => {
                format!("takes {} back from {}", sum(op.amount, &op.asset), op.from)
            }
            Body::ClawbackClaimableBalance(op) => {
                format!("takes back the balance {}", op.balance_id)
            }
            Body::LiquidityPoolDeposit(op) => {
                format!("deposits to the pool {}", op.liquidity_pool_id)
            }
            Body::LiquidityPoolWithdraw(op) => {
                let shares = signed(op.amount);
                let pool = &op.liquidity_pool_id;
                format!("withdraws {shares} shares from the pool {pool}")
            }
            Body::InvokeHostFunction(op) => self.action((&op.host_function).into()),
            Body::ExtendFootprintTtl(_) => "extends the life of contract data".to_owned(),
            Body::RestoreFootprint(_) => "restores archived contract data".to_owned(),
        }
    }

    fn trustline(self, line: &ChangeTrustAsset) -> String {
        let assets =
            Vec::from_iter(Asset::of_line(line).into_iter().map(|asset| self.asset(asset)));
        let pool = if assets.len() > 1 { "the pool of " } else { "" };
        format!("{pool}{}", assets.join(" and "))
    }
}

fn options(op: &SetOptionsOp) -> String {
    let home_domain = op.home_domain.as_ref().map(|domain| domain.to_utf8_string_lossy());
    let changes = [
        SignerChange::of(op).map(|change| change.to_string()),
        home_domain.map(|domain| format!("sets its home domain to “{domain}”")),
        op.set_flags.or(op.clear_flags).map(|_| "changes its flags".to_owned()),
        op.inflation_dest.as_ref().map(|to| format!("votes for {to} in inflation")),
    ];
    let changes: Vec<_> = changes.into_iter().flatten().collect();
    if changes.is_empty() {
        "changes none of its options".to_owned()
    } else {
        changes.join(", and ")
    }
}

/// An amount as the operation has it, even where the network would refuse it.
fn signed(stroops: i64) -> String {
    let sign = if stroops < 0 { "-" } else { "" };
    format!("{sign}{}", Stroops(stroops.unsigned_abs().into()).brief())
}
