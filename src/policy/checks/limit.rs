//! `limit`: more would leave an account than the rule allows, at once or within a window.

use std::{borrow::Cow, fmt::Display, sync::Arc};

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::prelude::*;
use crate::{
    policy::{
        Accounts, Decision, Lifted, Limit, Measure, Standing,
        exempt::{self, ExemptPayees},
        table::TomlValue,
    },
    transaction::{
        Address, Amount, AnyAddress, Asset, Counter, Customer, Debit, Funds, Share, Stroops,
    },
};

pub(super) const DEFINITION: Definition = Definition {
    name: Limit::CHECK,
    keys: &["accounts", "asset", "max", "window", "per", "exempt"],
    roles: &[Role::Source],
    read,
};

fn read(settings: &mut RuleSettings<'_>) -> Diagnosed<Box<dyn Check>> {
    let table = settings.table;
    if let Some(value) = table.get("operations") {
        let help = "remove this line; to forbid operations, add an `operation_not_allowed` rule";
        return Err(value.complain("a limit counts what leaves by any operation", help));
    }
    let asset = asset(table.require("asset", r#""native""#)?)?;
    let window = table.get("window");
    let is_per_payee = table.get("per").map(|value| is_per_payee(value, asset)).transpose()?;
    let exempt = table.get("exempt").map(|value| exempt(value, asset)).transpose()?;
    Ok(Box::new(Arc::new(Limit {
        rule: settings.name.into(),
        policy: Arc::clone(settings.policy_version),
        accounts: Accounts::read(table)?,
        asset,
        max: max(table.require("max", r#""250000""#)?, asset)?,
        window: window.map(|value| value.duration()).transpose()?,
        window_text: window.and_then(|value| Some(value.text().ok()?.trim().to_owned())),
        is_per_payee: is_per_payee.unwrap_or_default(),
        exempt: exempt.unwrap_or_default(),
        rejects: settings.action.stops_transaction(),
        has_approvals: table.get("approvals").is_some(),
    })))
}

fn is_per_payee(value: TomlValue<'_>, asset: Option<Asset>) -> Diagnosed<bool> {
    match value.choice("value", &["account", "payee"])? {
        "payee" => require_payees(value, asset).map(|()| true),
        _ => Ok(false),
    }
}

fn exempt(value: TomlValue<'_>, asset: Option<Asset>) -> Diagnosed<ExemptPayees> {
    require_payees(value, asset)?;
    ExemptPayees::read(value)
}

fn require_payees(value: TomlValue<'_>, asset: Option<Asset>) -> Diagnosed<()> {
    match asset == Some(Asset::Fees) {
        true => Err(value.complain("a fee has no payee", "remove this line")),
        false => Ok(()),
    }
}

fn asset(value: TomlValue<'_>) -> Diagnosed<Option<Asset>> {
    Ok(Some(match value.text()?.trim() {
        "other" => return Ok(None),
        "native" => Asset::Native,
        Asset::FEES => Asset::Fees,
        text if text.contains(':') => {
            let credit = value.credit()?;
            if let Address::Contract(_) = credit.issuer {
                let help = "for a token, write its C address alone";
                return Err(value.complain("an issuer's address starts with G", help));
            }
            Asset::Issued(credit)
        }
        text if text.len() > 12 && text.starts_with('C') => Asset::Token(value.account("a limit")?),
        text => {
            let help =
                r#"write "native" for XLM, "CODE:ISSUER", a token's C address, "fees" or "other""#;
            let mut error = value.complain("not an asset", help);
            error.secret = text.starts_with('S') && text.len() > 12;
            return Err(error);
        }
    }))
}

fn max(value: TomlValue<'_>, asset: Option<Asset>) -> Diagnosed<Stroops> {
    let max = value.amount()?;
    let (whole, fraction) = max.0.div_rem(Stroops::ONE_UNIT.0);
    let is_token = matches!(asset, Some(Asset::Token(_)));
    if is_token && fraction != 0 {
        let help = "multiply it by 10 for each of the token's decimals";
        return Err(
            value.complain("a token's limit is in base units, which have no decimals", help)
        );
    }
    if (if is_token { whole } else { max.0 }) >= i128::MAX.unsigned_abs() {
        return Err(value.complain("no amount is this large", "lower it, or remove the rule"));
    }
    Ok(max)
}

impl Check for Arc<Limit> {
    fn examine_standing<'a>(
        &'a self,
        case: &Case,
        standing: &Standing,
        report: &mut Observations<'a>,
    ) {
        let mut measures = IndexMap::<Counter, Measure, RandomState>::default();
        let mut unknown = Vec::new();
        let fees = case.envelope.fee_debit().into_iter().chain(case.reserves());
        let fees = fees.filter(|fee| self.accounts.covers(fee.account));
        for debit in case.debits_of(&self.accounts).chain(fees.map(Cow::Owned)) {
            let Debit { account, funds: Funds { asset, amount }, .. } = *debit;
            let named = self.applies_to(account, asset, case.network, &case.policy.needs.limits);
            let may_be_named = asset == Asset::Unknown && self.asset != Some(Asset::Fees);
            if named.is_none() && !may_be_named {
                continue;
            }
            let Some((asset, contract)) = named.zip(case.network.contract_of(asset)) else {
                unknown.extend(Some(account).filter(|account| !unknown.contains(account)));
                continue;
            };
            if let Some(payee) = self.exempt.payee_of(&debit, case) {
                let if_unanswered = if self.rejects { Decision::Reject } else { Decision::Forward };
                report.questions.extend(exempt::question(&debit, payee, if_unanswered));
                report.exempt_payees.push(payee.clone());
                continue;
            }
            let shares = if self.is_per_payee { debit.payee_shares() } else { vec![Share::Whole] };
            for counter in shares.into_iter().map(|share| Counter { account, contract, share }) {
                let measure = measures.entry(counter.clone()).or_insert_with(|| Measure {
                    limit: Arc::clone(self),
                    counter,
                    asset,
                    amount: Amount::NOTHING,
                });
                measure.amount = measure.amount.plus(amount);
            }
        }
        let party = |account| Party::new(account, Role::Source, None);
        let lifted = |is_of_fees| Some(Lifted { rule: self.rule.to_string(), is_of_fees });
        if !unknown.is_empty() {
            report.ask_who_is_behind_entries(case, Decision::Forward);
        }
        for account in unknown {
            let suspect = report.suspect(party(account), |who| describe_unknown(who, self));
            suspect.limit = lifted(false);
            suspect.awaits_the_ledger = true;
        }
        for measure in measures.into_values() {
            let used = standing.used.get(&measure.key()).copied().unwrap_or(Amount::NOTHING);
            if !measure.fits_beside(used) {
                let payer = party(measure.counter.account);
                let excess = measure.clone();
                let suspect = report.suspect(payer, move |who| describe_excess(who, &excess, used));
                suspect.limit = lifted(measure.asset == Asset::Fees);
                suspect.ground = Some(ground(&measure));
            }
            report.measures.extend(self.window.map(|_| measure));
        }
    }

    fn limit(&self) -> Option<&Arc<Limit>> {
        Some(self)
    }

    fn accounts(&self) -> Option<&Accounts> {
        Some(&self.accounts)
    }

    fn can_find(&self, address: &AnyAddress) -> bool {
        address.stellar().is_some_and(|account| self.accounts.covers(account))
    }
}

fn ground(measure: &Measure) -> (String, u64) {
    let Counter { account, contract, share } = &measure.counter;
    let payee: &dyn Display = if let Share::Payee(Some(payee)) = share { payee } else { &"" };
    // The same payment can come again with a higher bid.
    let bid = measure.amount.units().filter(|_| measure.asset == Asset::Fees).unwrap_or_default();
    (format!("{account} {contract} {payee}"), bid.try_into().unwrap_or(u64::MAX))
}

/// `measure` does not fit beside what is `used` already.
fn describe_excess(who: Subject<'_>, measure: &Measure, used: Amount) -> Wording {
    let Measure { ref limit, ref counter, asset, amount } = *measure;
    let max = Amount::Exact(limit.max_of(asset));
    let [max, used, amount] = [max, used, amount].map(|amount| Funds { asset, amount });
    let (payee, each) = match &counter.share {
        Share::Whole => (String::new(), ""),
        Share::Payee(Some(payee)) => (format!(" to {payee}"), " for each payee"),
        Share::Payee(None) => (" to whoever trades with it".to_owned(), " for each payee"),
    };
    let span = match (&limit.window_text, used.amount.is_zero()) {
        (None, _) => "for one transaction".to_owned(),
        (Some(window), true) => format!("in {window}"),
        (Some(window), false) => format!("in {window}, of which it has used {}", used.figure()),
    };
    let most = max.figure();
    let wording = who.say(
        format_args!("it is over a limit"),
        format_args!("{who} would send {amount}{payee}, over its limit{each} of {most} {span}."),
    );
    let mut wording = with_figures(wording, asset, [max, used, amount]);
    wording.fields.extend(limit.window_text.clone().map(|window| ("window", window)));
    if let Share::Payee(Some(Customer { address, memo })) = &counter.share {
        wording.fields.push(("payee", address.to_string()));
        wording.fields.extend(memo.as_deref().map(|memo| ("memo", memo.to_owned())));
    }
    wording
}

/// An outflow whose asset is not known fits no limit.
fn describe_unknown(who: Subject<'_>, limit: &Limit) -> Wording {
    let asset = limit.asset.unwrap_or(Asset::Native);
    let figures = [Amount::Exact(limit.max_of(asset)), Amount::NOTHING, Amount::Unbounded];
    let wording = who.say(
        format_args!("it does not show what would leave"),
        format_args!(
            "{who} has a limit, and the transaction does not show which asset or how much \
             would leave it."
        ),
    );
    with_figures(wording, Asset::Unknown, figures.map(|amount| Funds { asset, amount }))
}

fn with_figures(wording: Wording, asset: Asset, [max, used, amount]: [Funds; 3]) -> Wording {
    let text = |funds: Funds| funds.amount_text().unwrap_or_else(|| "unbounded".to_owned());
    (wording.with_field("asset", asset))
        .with_field("max", text(max))
        .with_field("used", text(used))
        .with_field("amount", text(amount))
}

#[cfg(test)]
mod tests {
    use stellar_xdr::{Asset::Native, OperationBody::AccountMerge};

    use crate::{
        policy::tests::one_rule::*,
        transaction::{PUBLIC_PASSPHRASE, fixtures::*},
    };

    #[test]
    fn findings() {
        let xlm = |to, units| pay_stroops(to, Native, units * UNIT);
        let by_contract = |what, stroops| {
            let contract_address = asset_contract(PUBLIC_PASSPHRASE, what);
            let call = pay_token(0, account_value(2), stroops);
            invoke(stellar_xdr::InvokeContractArgs { contract_address, ..call }, vec![])
        };
        let token = asset_contract(PUBLIC_PASSPHRASE, asset(3));
        let in_base_units =
            &*format!("6 base units of the token {token}, over its limit of 5 base units");
        let native = "asset = 'native'";
        let coin = &*format!("asset = 'COIN:{}'", g(3));
        let its_contract = &*format!("asset = '{token}'");
        let each = "asset = 'native'\nper = 'payee'";
        for (settings, operations, expected) in [
            (native, vec![xlm(plain(2), 5)], ""),
            (native, vec![xlm(plain(2), 5), pay(3)], "5.0000001 XLM, over its limit of 5"),
            (native, vec![xlm(plain(SENDER), 6), pay_stroops(plain(2), asset(3), i64::MAX)], ""),
            (native, vec![AccountMerge(plain(2))], "any amount of XLM, over its limit of 5"),
            (native, vec![by_contract(Native, 60_000_000)], "6 XLM, over its limit of 5"),
            (
                coin,
                vec![by_contract(asset(3), 60_000_000)],
                "6 COIN (issued by #3), over its limit of 5",
            ),
            (coin, vec![offer(3, 6 * UNIT)], "6 COIN (issued by #3), over its limit of 5"),
            (its_contract, vec![offer(3, 5)], ""),
            (its_contract, vec![offer(3, 6)], in_base_units),
            ("asset = 'other'", vec![xlm(plain(2), 5), offer(3, 5 * UNIT)], ""),
            (
                "asset = 'other'",
                vec![offer(3, 6 * UNIT)],
                "6 COIN (issued by #3), over its limit of 5",
            ),
            (each, vec![xlm(plain(2), 5), xlm(plain(3), 5), xlm(muxed(2), 5)], ""),
            (
                each,
                vec![xlm(muxed(2), 3), xlm(muxed(2), 3)],
                "6 XLM to #2 (memo 7), over its limit for each payee of 5",
            ),
            (
                each,
                vec![strict_send(3 * UNIT, 1, asset(3)), strict_send(3 * UNIT, 1, asset(4))],
                "6 XLM to whoever trades with it, over its limit for each payee of 5",
            ),
        ] {
            let rule = format!("check = 'limit'\nmax = 5\n{settings}");
            let found = format!("The source #1 would send {expected} for one transaction.");
            let expected = if expected.is_empty() { "" } else { &found };
            assert_eq!(messages(&rule, tx(operations), &public([])), expected, "{settings}");
        }
    }

    #[test]
    fn only_a_plain_payment_to_an_account_that_is_not_pooled_is_exempt() {
        let rule = format!(
            "check = 'limit'\nasset = 'native'\nmax = 0\naction = 'reject'\nexempt = ['{}']",
            g(2)
        );
        let by_contract = |function: &str, units: i128| {
            let contract_address = asset_contract(PUBLIC_PASSPHRASE, Native);
            let call = if function == "approve" { approve } else { pay_token };
            tx([invoke(
                stellar_xdr::InvokeContractArgs {
                    contract_address,
                    ..call(0, account_value(2), units)
                },
                vec![],
            )])
        };
        let sweep = || tx([pay(2)]);
        let flagged = Facts { memo_flags: [account(2)].into_iter().collect(), ..public([]) };
        let trade = stellar_xdr::PathPaymentStrictSendOp {
            destination: plain(2),
            send_amount: 1,
            dest_asset: asset(3),
            ..Default::default()
        };
        for (transaction, facts, expected) in [
            (sweep(), public([]), "forward"),
            (with_memo("7", sweep()), public([]), "forward"),
            (by_contract("transfer", 9), public([]), "forward"),
            (by_contract("transfer", i128::MAX), public([]), "reject"),
            (by_contract("approve", 9), public([]), "reject"),
            (tx([pay(2), pay(3)]), public([]), "reject"),
            (tx([pay_in(muxed(2), Native)]), public([]), "reject"),
            (tx([claimable(&[2])]), public([]), "reject"),
            (tx([stellar_xdr::OperationBody::PathPaymentStrictSend(trade)]), public([]), "reject"),
            (sweep(), public([(2, "", "memo-required")]), "reject"),
            (with_memo("7", sweep()), public([(2, "", "exchange")]), "reject"),
            (with_memo("7", sweep()), flagged, "reject"),
        ] {
            assert_eq!(decision(&rule, transaction.clone(), &facts), expected, "{transaction:?}");
        }
        assert_eq!(asked(&rule, sweep(), &public([])), "");
        assert_eq!(asked(&rule, with_memo("7", sweep()), &public([])), "memo flag of #2: reject");
    }

    #[test]
    fn a_cosigned_accounts_claimable_balances_count_their_reserves_as_fees() {
        let rule = || policy("check = 'limit'\nasset = 'fees'\nmax = 1");
        let mut case = case(rule(), tx([claimable(&[2, 3]), claimable(&[4])]), &public([]));
        assert_eq!(messages_given(&case, &Default::default()), "");
        case.cosigning.accounts.insert(account(SENDER));
        assert!(messages_given(&case, &Default::default()).contains("1.5 XLM"));
        assert_eq!(case.spending().debits().count(), 4);
    }

    #[test]
    fn what_an_envelope_does_not_show_is_over_every_limit() {
        let rule = |account: &str| {
            format!("check = 'limit'\nasset = 'native'\nmax = 5\naction = 'reject'\n{account}")
        };
        let pool = || tx([deposit(1, 1, 1)]);
        assert_eq!(decision(&rule(""), pool(), &public([])), "reject");
        assert_eq!(asked(&rule(""), pool(), &public([])), "pool: forward");

        let wallet = format!("accounts = ['{}']", contract(7));
        let other = call(8, "run", vec![]);
        let below = || tx([below_a_call(vec![], call(7, "execute", vec![]))]);
        assert_eq!(decision(&rule(&wallet), below(), &public([])), "reject");
        assert_eq!(decision(&rule(&wallet), tx([invoke(other, vec![])]), &public([])), "forward");
        assert_eq!(decision(&rule(""), below(), &public([])), "forward");
    }
}
