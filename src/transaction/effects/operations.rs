//! The effects of each operation.

use std::cell::LazyCell;

use ethnum::U256;
use stellar_xdr::{
    self as xdr, Claimant, CreateClaimableBalanceOp, LiquidityPoolDepositOp, OperationBody as Body,
    Price,
};

use super::{Control, Effect, EffectKind, StepPlace, Transfer, Via, calls};
use crate::transaction::{
    Address,
    Amount::{self, AtMost, Exact, Unbounded},
    Asset, Envelope, Funds, KnownAssets, Parties, Payee, SignerChange, Stroops,
    amount::base_units,
    classic::source_of,
};

impl Envelope {
    /// In order, and at least one for each operation. `parties` are this envelope's.
    pub(crate) fn effects(&self, parties: &Parties, known: &KnownAssets) -> Vec<Effect> {
        let contents = self.contents();
        // It takes a hash for each asset, and few transactions call a token.
        let by_contract = LazyCell::new(|| known.by_contract(parties));
        let asset_of = |token| by_contract.get(&token).copied().unwrap_or(Asset::Token(token));
        let mut effects = Vec::with_capacity(contents.operations.len());
        for (index, operation) in contents.operations.iter().enumerate() {
            let source = source_of(operation, contents.source);
            let add = &mut |kind, step| {
                effects.push(Effect { operation: index, kind, step });
            };
            read(&operation.body, source, known, &asset_of, add);
        }
        effects
    }
}

fn read(
    body: &Body,
    account: Address,
    known: &KnownAssets,
    asset_of: &dyn Fn(Address) -> Asset,
    add: &mut dyn FnMut(EffectKind, Option<StepPlace>),
) {
    let transfer = |to: Payee, asset: &xdr::Asset, amount, via| {
        let funds = Funds { asset: asset.into(), amount };
        EffectKind::Transfer(Transfer { from: account, to: Some(to), funds, via })
    };
    let offer = |selling: &xdr::Asset, amount, buying: &xdr::Asset| {
        let funds = Funds { asset: selling.into(), amount };
        EffectKind::Offer { from: account, funds, buying: buying.into() }
    };
    let path = |selling, path: &[_], buying: &xdr::Asset, at_least: i64| Via::PathPayment {
        trades: selling != buying || !path.is_empty(),
        buying: buying.into(),
        at_least: Stroops(base_units(at_least)),
    };
    let kind = match body {
        Body::CreateAccount(op) => {
            let amount = Exact(base_units(op.starting_balance));
            transfer((&op.destination).into(), &xdr::Asset::Native, amount, Via::CreateAccount)
        }
        Body::Payment(op) => {
            let amount = Exact(base_units(op.amount));
            transfer((&op.destination).into(), &op.asset, amount, Via::Payment)
        }
        Body::PathPaymentStrictSend(op) => {
            let via = path(&op.send_asset, &op.path, &op.dest_asset, op.dest_min);
            let amount = base_units(op.send_amount);
            transfer((&op.destination).into(), &op.send_asset, Exact(amount), via)
        }
        Body::PathPaymentStrictReceive(op) => {
            let via = path(&op.send_asset, &op.path, &op.dest_asset, op.dest_amount);
            let amount = base_units(op.send_max);
            transfer((&op.destination).into(), &op.send_asset, AtMost(amount), via)
        }
        Body::AccountMerge(to) => {
            transfer(to.into(), &xdr::Asset::Native, Unbounded, Via::AccountMerge)
        }
        Body::CreateClaimableBalance(op) => claimable_balance(op, account),
        Body::ManageSellOffer(op) => offer(&op.selling, AtMost(base_units(op.amount)), &op.buying),
        Body::CreatePassiveSellOffer(op) => {
            offer(&op.selling, AtMost(base_units(op.amount)), &op.buying)
        }
        Body::ManageBuyOffer(op) => offer(&op.selling, cost(op.buy_amount, &op.price), &op.buying),
        Body::LiquidityPoolDeposit(op) => {
            return pool_deposit(op, account, known, &mut |kind| add(kind, None));
        }
        Body::InvokeHostFunction(op) => return calls::read(op, account, asset_of, add),
        Body::ChangeTrust(op) => {
            let limit = Stroops(base_units(op.limit));
            let asset = if let [asset] = *Asset::of_line(&op.line) { Some(asset) } else { None };
            EffectKind::Trustline { account, asset, limit }
        }
        Body::SetOptions(op) => match SignerChange::of(op) {
            Some(change) => EffectKind::Control(Control::Signers { account, change }),
            None => EffectKind::Other { account },
        },
        Body::BumpSequence(op) => {
            EffectKind::Control(Control::Sequence { account, bump_to: op.bump_to.0 })
        }
        // These pay their source, or destroy funds by an issuer's right and not a holder's.
        Body::ClaimClaimableBalance(_)
        | Body::LiquidityPoolWithdraw(_)
        | Body::Clawback(_)
        | Body::ClawbackClaimableBalance(_)
        // These move nothing.
        | Body::AllowTrust(_)
        | Body::SetTrustLineFlags(_)
        | Body::Inflation
        | Body::ManageData(_)
        | Body::BeginSponsoringFutureReserves(_)
        | Body::EndSponsoringFutureReserves
        | Body::RevokeSponsorship(_)
        | Body::ExtendFootprintTtl(_)
        | Body::RestoreFootprint(_) => EffectKind::Other { account },
    };
    add(kind, None);
}

/// What buying `amount` can cost, rounded up.
fn cost(amount: i64, price: &Price) -> Amount {
    let [amount, n, d] = [amount, price.n.into(), price.d.into()].map(base_units);
    if amount == 0 {
        AtMost(U256::ZERO)
    } else if n == 0 || d == 0 {
        Unbounded
    } else {
        AtMost((amount * n + d - 1) / d)
    }
}

fn claimable_balance(op: &CreateClaimableBalanceOp, from: Address) -> EffectKind {
    let address = |Claimant::ClaimantTypeV0(claimant): &_| Address::from(&claimant.destination);
    let claimants = Vec::from_iter(op.claimants.iter().map(address));
    // A sender often names itself too, in order to take back what is never claimed.
    let mut others = claimants.iter().filter(|claimant| **claimant != from);
    let to = others.next().filter(|_| others.next().is_none()).copied().map(Payee::from);
    let funds = Funds { asset: (&op.asset).into(), amount: Exact(base_units(op.amount)) };
    EffectKind::Transfer(Transfer { from, to, funds, via: Via::ClaimableBalance { claimants } })
}

fn pool_deposit(
    op: &LiquidityPoolDepositOp,
    from: Address,
    known: &KnownAssets,
    add: &mut dyn FnMut(EffectKind),
) {
    let pool = op.liquidity_pool_id.0.0;
    let mut deposit = |asset, amount| {
        let funds = Funds { asset, amount };
        let via = Via::PoolDeposit { pool };
        add(EffectKind::Transfer(Transfer { from, to: None, funds, via }));
    };
    let Some([a, b]) = known.of_pool(&pool) else { return deposit(Asset::Unknown, Unbounded) };
    deposit(a, AtMost(base_units(op.max_amount_a)));
    deposit(b, AtMost(base_units(op.max_amount_b)));
}
