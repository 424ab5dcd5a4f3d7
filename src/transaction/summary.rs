//! A transaction in plain words, for a person who reviews it.

use serde::Serialize;
use stellar_xdr::{
    Asset, ChangeTrustAsset, Claimant, HostFunction, LiquidityPoolParameters, Memo,
    OperationBody as Body, ScVal, SetOptionsOp,
};

use super::{Address, Credit, Envelope, classic::source_of};

const STROOPS_PER_UNIT: u64 = 10_000_000;

/// What a transaction does, as the console shows it.
#[derive(Serialize)]
pub(crate) struct Summary {
    source: Address,
    /// Who pays the fee, in a fee bump.
    fee_source: Option<Address>,
    memo: Option<String>,
    /// One sentence for each.
    operations: Vec<String>,
}

impl Envelope {
    pub(crate) fn summary(&self) -> Summary {
        let contents = self.contents();
        let sentence = |op| format!("{} {}.", source_of(op, contents.source), deed(&op.body));
        Summary {
            source: contents.source,
            fee_source: self.layers().find_map(|layer| layer.fee_source),
            memo: match contents.memo {
                Memo::None => None,
                Memo::Text(text) => Some(lossy(text)),
                Memo::Id(id) => Some(id.to_string()),
                Memo::Hash(hash) | Memo::Return(hash) => Some(hash.to_string()),
            },
            operations: contents.operations.iter().map(sentence).collect(),
        }
    }
}

fn deed(body: &Body) -> String {
    match body {
        Body::CreateAccount(op) => {
            format!("creates {} with {}", op.destination, sum(op.starting_balance, &Asset::Native))
        }
        Body::Payment(op) => format!("pays {} to {}", sum(op.amount, &op.asset), op.destination),
        Body::PathPaymentStrictReceive(op) => {
            let (paid, spent) =
                (sum(op.dest_amount, &op.dest_asset), sum(op.send_max, &op.send_asset));
            format!("pays {paid} to {}, for at most {spent}", op.destination)
        }
        Body::PathPaymentStrictSend(op) => {
            let (paid, spent) =
                (sum(op.dest_min, &op.dest_asset), sum(op.send_amount, &op.send_asset));
            format!("pays at least {paid} to {}, for {spent}", op.destination)
        }
        Body::ManageSellOffer(op) if op.amount == 0 => format!("cancels offer {}", op.offer_id),
        Body::ManageBuyOffer(op) if op.buy_amount == 0 => format!("cancels offer {}", op.offer_id),
        Body::ManageSellOffer(op) => {
            format!("offers to sell {} for {}", sum(op.amount, &op.selling), name(&op.buying))
        }
        Body::CreatePassiveSellOffer(op) => format!(
            "passively offers to sell {} for {}",
            sum(op.amount, &op.selling),
            name(&op.buying)
        ),
        Body::ManageBuyOffer(op) => {
            format!("offers to buy {} with {}", sum(op.buy_amount, &op.buying), name(&op.selling))
        }
        Body::SetOptions(op) => options(op),
        Body::ChangeTrust(op) if op.limit == 0 => format!("stops trusting {}", line(&op.line)),
        Body::ChangeTrust(op) => format!("trusts {}", line(&op.line)),
        Body::AllowTrust(op) => {
            format!("changes the right of {} to hold its {}", op.trustor, op.asset)
        }
        Body::SetTrustLineFlags(op) => {
            format!("changes the right of {} to hold {}", op.trustor, name(&op.asset))
        }
        Body::AccountMerge(to) => format!("closes its account, and gives all its XLM to {to}"),
        Body::Inflation => "runs inflation".to_owned(),
        Body::ManageData(op) => match &op.data_value {
            Some(value) => {
                format!("sets its data entry “{}” to “{}”", lossy(&op.data_name), lossy(value))
            }
            None => format!("deletes its data entry “{}”", lossy(&op.data_name)),
        },
        Body::BumpSequence(op) => format!("raises its sequence number to {}", op.bump_to.0),
        Body::CreateClaimableBalance(op) => {
            let claimants =
                op.claimants.iter().map(|Claimant::ClaimantTypeV0(c)| c.destination.to_string());
            format!(
                "sets {} aside, to be claimed by {}",
                sum(op.amount, &op.asset),
                Vec::from_iter(claimants).join(" or ")
            )
        }
        Body::ClaimClaimableBalance(op) => format!("claims the balance {}", op.balance_id),
        Body::BeginSponsoringFutureReserves(op) => {
            format!("starts paying the reserves of {}", op.sponsored_id)
        }
        Body::EndSponsoringFutureReserves => "stops having new reserves paid for it".to_owned(),
        Body::RevokeSponsorship(_) => "ends or hands over a sponsorship".to_owned(),
        Body::Clawback(op) => format!("takes {} back from {}", sum(op.amount, &op.asset), op.from),
        Body::ClawbackClaimableBalance(op) => format!("takes back the balance {}", op.balance_id),
        Body::LiquidityPoolDeposit(op) => format!("deposits to the pool {}", op.liquidity_pool_id),
        Body::LiquidityPoolWithdraw(op) => {
            format!("withdraws {} shares from the pool {}", amount(op.amount), op.liquidity_pool_id)
        }
        Body::InvokeHostFunction(op) => match &op.host_function {
            HostFunction::InvokeContract(call) => {
                let arguments = Vec::from_iter(call.args.iter().map(argument)).join(", ");
                format!(
                    "calls {}({arguments}) on the contract {}",
                    lossy(&call.function_name),
                    call.contract_address
                )
            }
            HostFunction::CreateContract(_) | HostFunction::CreateContractV2(_) => {
                "deploys a contract".to_owned()
            }
            HostFunction::UploadContractWasm(code) => {
                format!("uploads {} bytes of contract code", code.len())
            }
        },
        Body::ExtendFootprintTtl(_) => "extends the life of contract data".to_owned(),
        Body::RestoreFootprint(_) => "restores archived contract data".to_owned(),
    }
}

fn options(op: &SetOptionsOp) -> String {
    let thresholds = op.low_threshold.or(op.med_threshold).or(op.high_threshold);
    let changes = [
        op.signer.as_ref().map(|signer| match signer.weight {
            0 => format!("removes the signer {}", signer.key),
            weight => format!("lets {} sign for it, with weight {weight}", signer.key),
        }),
        op.master_weight.map(|weight| format!("sets its own key's weight to {weight}")),
        thresholds.map(|_| "changes its signing thresholds".to_owned()),
        op.home_domain
            .as_ref()
            .map(|domain| format!("sets its home domain to “{}”", lossy(domain))),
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

#[allow(clippy::wildcard_enum_match_arm, reason = "what is not spelt out is named by its type")]
fn argument(value: &ScVal) -> String {
    match value {
        ScVal::Address(address) => address.to_string(),
        ScVal::I128(parts) => (i128::from(parts.hi) << 64 | i128::from(parts.lo)).to_string(),
        ScVal::U32(number) => number.to_string(),
        ScVal::U64(number) => number.to_string(),
        ScVal::Bool(truth) => truth.to_string(),
        ScVal::Symbol(symbol) => lossy(symbol),
        other => format!("<{}>", other.name()),
    }
}

fn line(line: &ChangeTrustAsset) -> String {
    match line {
        ChangeTrustAsset::Native => name(&Asset::Native),
        ChangeTrustAsset::CreditAlphanum4(credit) => issued(credit.into()),
        ChangeTrustAsset::CreditAlphanum12(credit) => issued(credit.into()),
        ChangeTrustAsset::PoolShare(LiquidityPoolParameters::LiquidityPoolConstantProduct(
            pool,
        )) => {
            format!("the pool of {} and {}", name(&pool.asset_a), name(&pool.asset_b))
        }
    }
}

fn sum(stroops: i64, asset: &Asset) -> String {
    format!("{} {}", amount(stroops), name(asset))
}

fn amount(stroops: i64) -> String {
    let (sign, size) = (if stroops < 0 { "-" } else { "" }, stroops.unsigned_abs());
    let exact = format!("{sign}{}.{:07}", size / STROOPS_PER_UNIT, size % STROOPS_PER_UNIT);
    exact.trim_end_matches('0').trim_end_matches('.').to_owned()
}

fn name(asset: &Asset) -> String {
    Credit::of(asset).map_or("XLM".to_owned(), issued)
}

fn issued(Credit { code, issuer }: Credit) -> String {
    format!("{code} (issued by {issuer})")
}

fn lossy(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::transaction::fixtures::*;

    #[test]
    fn amounts_are_exact() {
        let amounts = [0, 1, 1_000_000_000, 15_000_000, i64::MIN].map(amount);
        assert_eq!(amounts, ["0", "0.0000001", "100", "1.5", "-922337203685.4775808"]);
    }

    #[test]
    fn each_operation_is_a_sentence_about_its_source() {
        let transaction = with_memo("é", tx([pay_in(muxed(2), asset(3)), signer(4, 0)]));
        let summary = xdr(fee_bump(9, transaction)).parse::<Envelope>().unwrap().summary();
        let expected = [
            format!("{} pays 0.0000001 COIN (issued by {}) to {}.", g(SENDER), g(3), muxed(2)),
            format!("{} removes the signer {}.", g(SENDER), g(4)),
        ];
        assert_eq!((summary.operations, summary.memo.as_deref()), (expected.to_vec(), Some("é")));
        assert_eq!(summary.fee_source, Some(Address::Account([9; 32])));
    }
}
