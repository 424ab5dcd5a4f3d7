//! `payee_not_allowed`: funds would go to someone who is not on the account's allow-list.

use std::time::Duration;

use super::prelude::*;
use crate::{
    policy::{Accounts, DECISIVE_TAGS, Tags},
    transaction::Customer,
};

pub(super) const DEFINITION: Definition = Definition {
    name: "payee_not_allowed",
    keys: &["accounts", "tags", "cool_down"],
    roles: &[Role::Destination, Role::Source],
    read,
};

/// The settings of a `payee_not_allowed` rule.
#[derive(Debug)]
struct PayeeNotAllowed {
    accounts: Accounts,
    tags: Tags,
    cool_down: Duration,
}

/// Why funds may not go where they would.
enum Refusal {
    /// With the memo or muxed id that is not allowed, if there is one.
    NotListed(Option<Box<str>>),
    /// For how much longer.
    CoolingDown(Duration),
    NoPayee,
}

fn read(settings: &mut RuleSettings<'_>) -> Diagnosed<Box<dyn Check>> {
    let table = settings.table;
    let tags = table.require("tags", r#"["approved"]"#)?.list(|value| {
        let tag = value.tag()?;
        let help = r#"give the allow-list a tag of its own, such as "approved""#;
        if DECISIVE_TAGS.contains(&tag.as_str()) {
            return Err(value.complain(format!("`{tag}` does not mark a payee as trusted"), help));
        }
        Ok(tag)
    })?;
    let cool_down = table.get("cool_down").map(|value| value.duration()).transpose()?;
    Ok(Box::new(PayeeNotAllowed {
        accounts: Accounts::read(table)?,
        tags: tags.into_iter().collect(),
        cool_down: cool_down.unwrap_or_default(),
    }))
}

impl Check for PayeeNotAllowed {
    fn examine<'a>(&'a self, case: &Case, report: &mut Observations<'a>) {
        for debit in case.debits_of(&self.accounts) {
            let party = |address, role| Party::new(address, role, Some(debit.operation));
            let Some(payees) = &debit.payees else {
                let payer = party(debit.account, Role::Source);
                report.suspect(payer, |who| describe(who, &Refusal::NoPayee));
                continue;
            };
            for payee in payees {
                let mut meant = case.customers_meant_by(payee).into_iter();
                if let Some(refusal) = meant.find_map(|customer| self.refusal(case, customer)) {
                    let payee = party(payee.address, Role::Destination);
                    report.suspect(payee, move |who| describe(who, &refusal));
                }
            }
        }
    }

    fn tags(&self) -> Option<&Tags> {
        Some(&self.tags)
    }

    fn accounts(&self) -> Option<&Accounts> {
        Some(&self.accounts)
    }
}

impl PayeeNotAllowed {
    fn refusal(&self, case: &Case, customer: Customer) -> Option<Refusal> {
        let entries = case.facts.allowed.get(&customer).into_iter().flatten();
        let ages = entries.filter(|entry| self.tags.contains(&entry.tag)).map(|entry| entry.age);
        match ages.max() {
            None => Some(Refusal::NotListed(customer.memo)),
            Some(age) if age < self.cool_down => Some(Refusal::CoolingDown(self.cool_down - age)),
            Some(_) => None,
        }
    }
}

fn describe(who: Subject<'_>, refusal: &Refusal) -> Wording {
    let headline = format_args!("the payee is not on the allow-list");
    match refusal {
        Refusal::NotListed(None) => {
            who.say(headline, format_args!("{who} is not on the allow-list."))
        }
        Refusal::NotListed(Some(memo)) => who
            .say(headline, format_args!("{who} is not on the allow-list with the memo {memo:?}."))
            .with_field("memo", memo),
        Refusal::CoolingDown(left) => {
            let minutes = Duration::from_mins(left.as_secs() / 60 + 1);
            let left = humantime::format_duration(minutes);
            who.say(
                format_args!("the payee is new on the allow-list"),
                format_args!("{who} is new on the allow-list, and can be paid in {left}."),
            )
        }
        Refusal::NoPayee => who.say(
            format_args!("it has no payee that could be on the allow-list"),
            format_args!(
                "{who} may pay only those on its allow-list, and this operation does not say \
                 who gets the funds."
            ),
        ),
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use stellar_xdr::{Asset::Native, OperationBody, PathPaymentStrictSendOp};

    use crate::{
        policy::{AllowEntry, tests::one_rule::*},
        transaction::{Customer, fixtures::*},
    };

    #[test]
    fn findings() {
        let entry = |(n, memo, tag, minutes): (u8, Option<&str>, &str, u64)| {
            let entry = AllowEntry { tag: tag.into(), age: Duration::from_mins(minutes) };
            (Customer { address: account(n), memo: memo.map(Into::into) }, vec![entry])
        };
        let entries =
            [(2, None, "ok", 60), (3, Some("7"), "ok", 60), (4, None, "ok", 1), (5, None, "x", 60)];
        let allowed = entries.into_iter().map(entry).collect();
        let facts = Facts { allowed, ..public([(6, "", "ok")]) };
        let path = |path: Vec<_>| {
            let destination = plain(2);
            let path = path.try_into().unwrap();
            let op = PathPaymentStrictSendOp { destination, path, ..Default::default() };
            OperationBody::PathPaymentStrictSend(PathPaymentStrictSendOp { send_amount: 1, ..op })
        };
        let no_payee = "The source #1 may pay only those on its allow-list, and this operation \
            does not say who gets the funds.";
        let other_memo = r#"The destination #3 is not on the allow-list with the memo "8"."#;
        for (transaction, expected) in [
            (tx([pay(2), pay(SENDER), path(vec![]), claimable(&[SENDER, 2]), offer(3, 0)]), ""),
            (tx([pay_in(muxed(3), Native)]), ""),
            (with_memo("7", tx([pay(3)])), ""),
            (with_memo("8", tx([pay(3)])), other_memo),
            (with_memo("8", tx([pay_in(muxed(3), Native)])), other_memo),
            (tx([pay(3)]), "The destination #3 is not on the allow-list."),
            (tx([pay(4)]), "The destination #4 is new on the allow-list, and can be paid in 1h."),
            (tx([pay(5)]), "The destination #5 is not on the allow-list."),
            (tx([claimable(&[2, 6])]), "The destination #6 is not on the allow-list."),
            (
                tx([invoke(approve(9, account_value(6), 1), vec![])]),
                "The destination #6 is not on the allow-list.",
            ),
            (tx([offer(3, 1)]), no_payee),
            (tx([deposit(1, 1, 1)]), no_payee),
            (tx([path(vec![asset(3)])]), no_payee),
            (tx([strict_send(1, 1, asset(3))]), no_payee),
        ] {
            let rule = "check = 'payee_not_allowed'\ntags = ['ok']\ncool_down = '1h'";
            assert_eq!(messages(rule, transaction, &facts), expected);
        }
    }
}
