//! `burn`: a payment sends an asset to its own issuer, which destroys it.

use super::prelude::*;
use crate::transaction::{Asset, AssetCode, Transfer, Via};

pub(super) const DEFINITION: Definition = Definition {
    name: "burn",
    keys: &[],
    roles: &[Role::Destination],
    read: |_| Ok(Box::new(Burn)),
};

/// A `burn` rule, which has no settings of its own.
#[derive(Debug)]
struct Burn;

impl Check for Burn {
    /// A memo or a muxed id tells an issuer who is redeeming, so such a payment is meant.
    fn examine<'a>(&'a self, case: &Case, report: &mut Observations<'a>) {
        if case.envelope.has_memo() {
            return;
        }
        for (operation, transfer @ Transfer { from, to, funds, .. }) in case.transfers() {
            if let Some(credit) = received(transfer).and_then(Asset::credit)
                && *to == Some(credit.issuer.into())
                && *from != credit.issuer
                && !funds.amount.is_zero()
            {
                let issuer = Party::new(credit.issuer, Role::Destination, operation);
                report.suspect(issuer, move |who| describe(who, credit.code));
            }
        }
    }
}

/// What the payee gets, if the transfer is a payment.
fn received(transfer: &Transfer) -> Option<Asset> {
    match transfer.via {
        Via::Payment | Via::TokenTransfer { .. } => Some(transfer.funds.asset),
        Via::PathPayment { buying, .. } => Some(buying),
        Via::CreateAccount
        | Via::AccountMerge
        | Via::ClaimableBalance { .. }
        | Via::PoolDeposit { .. }
        | Via::Burn { .. }
        | Via::Mint { .. } => None,
    }
}

fn describe(who: Subject<'_>, code: AssetCode) -> Wording {
    who.say(
        format_args!("{code} is sent to its issuer"),
        format_args!(
            "{who} issues this {code}, so the payment destroys it: \
             pay the recipient's own address, or add the memo that the issuer gave you."
        ),
    )
    .fixable()
}

#[cfg(test)]
mod tests {
    use stellar_xdr::{InvokeContractArgs, OperationBody, PathPaymentStrictSendOp};

    use crate::{
        policy::tests::one_rule::*,
        transaction::{PUBLIC_PASSPHRASE, fixtures::*},
    };

    #[test]
    fn findings() {
        let found = "The destination #3 issues this COIN, so the payment destroys it: \
            pay the recipient's own address, or add the memo that the issuer gave you.";
        let contract_address = asset_contract(PUBLIC_PASSPHRASE, asset(3));
        let by_contract =
            InvokeContractArgs { contract_address, ..pay_token(0, account_value(3), 5) };
        let bought = OperationBody::PathPaymentStrictSend(PathPaymentStrictSendOp {
            destination: plain(3),
            dest_asset: asset(3),
            send_amount: 1,
            ..Default::default()
        });
        for (transaction, expected) in [
            (tx([pay_in(plain(3), asset(3))]), found),
            (tx([bought]), found),
            (tx([trust(3, 1), invoke(by_contract, vec![])]), found),
            (with_memo("7001", tx([pay_in(plain(3), asset(3))])), ""),
            (tx([pay_in(muxed(3), asset(3))]), ""),
            (tx([pay_in(plain(2), asset(3)), pay(3)]), ""),
            (tx([pay_in(plain(SENDER), asset(SENDER))]), ""),
        ] {
            assert_eq!(messages("check = 'burn'", transaction, &public([])), expected);
        }
    }
}
