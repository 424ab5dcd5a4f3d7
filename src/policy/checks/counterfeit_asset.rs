//! `counterfeit_asset`: an issued asset or a token has the code of a pinned one, or calls itself XLM.

use std::collections::BTreeSet;

use super::prelude::*;
use crate::{
    policy::{AnyCase, CaseKind, Decision, Facts, MAX_TOKENS, Question, Topic},
    transaction::{Address, AssetCode, Claim, Credit},
};

pub(super) const DEFINITION: Definition = Definition {
    name: "counterfeit_asset",
    keys: &["assets", "on_exit", "ask_horizon", "on_unavailable"],
    roles: &[Role::Issuer, Role::Contract],
    read,
};

/// The settings of a `counterfeit_asset` rule.
#[derive(Debug)]
struct CounterfeitAsset {
    /// The genuine assets.
    assets: Vec<Credit>,
    /// `None` if the rule does not ask the ledger.
    if_unanswered: Option<Decision>,
}

fn read(settings: &mut RuleSettings<'_>) -> Diagnosed<Box<dyn Check>> {
    let assets = settings.table.require("assets", r#"["USDC:G…"]"#)?.list(|item| item.credit())?;
    Ok(Box::new(CounterfeitAsset { assets, if_unanswered: settings.if_unanswered()? }))
}

impl CounterfeitAsset {
    fn pins<'a>(&'a self, facts: &'a Facts) -> impl Iterator<Item = &'a Credit> {
        self.assets.iter().chain(facts.listed_assets.iter().flat_map(|listed| listed.iter()))
    }

    /// The code that a custom token passes for, and the issuer unless that is of lumens.
    fn imitated_by(&self, claim: &Claim, case: &Case) -> Option<(AssetCode, Option<Address>)> {
        let pins = self.pins(&case.facts).filter(|_| case.network.is_public());
        let mut genuine =
            pins.map(|pin| (pin.code, Some(pin.issuer))).chain([(AssetCode::XLM, None)]);
        genuine.find(|(code, _)| claim.reads_as(*code))
    }
}

impl Check for CounterfeitAsset {
    fn examine<'a>(&'a self, case: &'a Case, report: &mut Observations<'a>) {
        if let Some(if_unanswered) = self.if_unanswered {
            report.ask_who_is_behind_entries(case, if_unanswered);
        }
        let tokens = case.tokens();
        // With those that have turned out to be classic, so that no answer changes the count.
        let known = case.assets.tokens.iter().map(|token| token.contract);
        let count =
            BTreeSet::from_iter(tokens.iter().map(|token| token.address).chain(known)).len();
        if let Some(&first) =
            tokens.first().filter(|_| count > MAX_TOKENS && self.if_unanswered.is_some())
        {
            report.suspect(first, move |who| describe_excess(who, count));
            return;
        }
        for party in tokens {
            if let Some(claim) = case.assets.claim_of(party.address) {
                if let Some((code, issuer)) = self.imitated_by(claim, case) {
                    report.suspect(party, move |who| describe_token(who, claim, code, issuer));
                }
            } else if let (Some(if_unanswered), None) =
                (self.if_unanswered, case.assets.token(party.address))
            {
                let topic = Topic::Token(party.address);
                let unanswered_text = "is a token, and the ledger did not say what it calls itself";
                report.ask(Question { topic, party, if_unanswered, unanswered_text });
            }
        }
    }

    fn examine_any<'a>(&'a self, case: AnyCase<'a>, report: &mut Observations<'a>) {
        let network = match case.kind {
            CaseKind::Transaction(case) => case.network,
            CaseKind::Deposit(case) => case.network,
            CaseKind::Address(_) => return,
        };
        for &(Credit { code, issuer }, party) in &case.parties.credits {
            let pins = || self.pins(case.facts).filter(|pin| pin.code.reads_as(&code));
            // On a test network, the genuine issuers are others.
            let genuine = pins().next().filter(|_| network.is_public()).map(|pin| pin.issuer);
            let imitates = genuine.is_some() || code.reads_as(&AssetCode::XLM);
            if imitates && !pins().any(|pin| pin.issuer == issuer) {
                let suspect = report.suspect(party, move |who| describe(who, code, genuine));
                // Honest people trade counterfeits away, but nobody means to credit one.
                suspect.always_rejects = matches!(case.kind, CaseKind::Deposit(_));
            }
        }
    }

    fn genuine_assets(&self) -> &[Credit] {
        &self.assets
    }
}

/// `code` is as the counterfeit spells it. `genuine` issues the real asset, unless that is lumens.
fn describe(who: Subject<'_>, code: AssetCode, genuine: Option<Address>) -> Wording {
    let headline = format_args!("{code} is counterfeit");
    let Some(genuine) = genuine else {
        return who.say(
            headline,
            format_args!(
                "{who} issues an asset named {code}, which is not lumens and may be \
                 worthless: for lumens, use the native asset, which has no issuer."
            ),
        );
    };
    let issuer = who.named(genuine);
    who.say(headline, format_args!("{who} does not issue the well-known {code}: {issuer} does."))
        .with_field("imitates", genuine)
}

fn describe_excess(who: Subject<'_>, count: usize) -> Wording {
    who.say(
        format_args!("it has too many tokens to check"),
        format_args!(
            "{who} is one of {count} tokens, and a counterfeit could hide among them: \
             use at most {MAX_TOKENS} in one transaction."
        ),
    )
    .fixable()
}

fn describe_token(
    who: Subject<'_>,
    claim: &Claim,
    code: AssetCode,
    issuer: Option<Address>,
) -> Wording {
    let symbol = &claim.symbol;
    let wording = who.say(
        format_args!("{code} is counterfeit"),
        format_args!(
            "{who} is a token that calls itself \"{symbol}\". It is not the well-known {code}, \
             and may be worthless."
        ),
    );
    issuer.into_iter().fold(wording, |wording, issuer| wording.with_field("imitates", issuer))
}

#[cfg(test)]
mod tests {
    use crate::{
        policy::tests::one_rule::*,
        transaction::{Claim, Identity, fixtures::*},
    };

    fn rule(pins: &[(&str, u8)]) -> String {
        let assets = Vec::from_iter(pins.iter().map(|(code, n)| format!("{code}:{}", g(*n))));
        format!("check = 'counterfeit_asset'\nassets = {assets:?}")
    }

    #[test]
    fn findings() {
        let found = "The asset issuer #2 does not issue the well-known COIN: #3 (Mint) does.";
        for (pins, operation, expected) in [
            (&[("COIN", 3)][..], trust(3, 1), ""),
            (&[("COIN", 3)], trust(2, 1), found),
            (&[("COIN", 3)], offer(2, 1), found),
            (&[("coin", 3)], trust(2, 1), found),
            (&[("COIN", 3), ("COIN", 2)], trust(2, 1), ""),
            (&[("GOLD", 3)], trust(2, 1), ""),
        ] {
            let facts = public([(3, "Mint", "issuer")]);
            assert_eq!(messages(&rule(pins), tx([operation]), &facts), expected, "{pins:?}");
        }
    }

    #[test]
    fn a_token_that_has_a_pinned_symbol() {
        let paying = || tx([invoke(pay_token(5, account_value(2), 1), vec![])]);
        assert_eq!(asked(&rule(&[("COIN", 3)]), paying(), &public([])), "token C5: annotate");
        let found = |symbol, code| {
            format!(
                "The contract C5 is a token that calls itself \"{symbol}\". It is not the well-known {code}, \
                 and may be worthless."
            )
        };
        for (symbol, expected) in
            [("coin", found("coin", "COIN")), ("XLM", found("XLM", "XLM")), ("GOLD", String::new())]
        {
            let mut case = case(policy(&rule(&[("COIN", 3)])), paying(), &public([]));
            case.add_tokens(vec![(
                case.tokens()[0],
                Identity::Custom(Claim::new(symbol, Some(7))),
            )]);
            assert_eq!(messages_given(&case, &Default::default()), expected);
        }
    }

    #[test]
    fn padding_hides_no_token_and_a_revocation_is_no_use_of_one() {
        let rule = format!("{}\naction = 'reject'", rule(&[("COIN", 3)]));
        let paying = |count| {
            let below = (1..=count).map(|n| pay_token(n, account_value(2), 0)).collect();
            tx([invoke(call(8, "run", vec![]), vec![authorized(call(8, "run", vec![]), below)])])
        };
        assert_eq!(
            [32, 33].map(|count| decision(&rule, paying(count), &public([]))),
            ["forward", "reject"]
        );
        let allowing = |units| tx([invoke(approve(5, account_value(2), units), vec![])]);
        assert_eq!(
            [0, 1].map(|units| asked(&rule, allowing(units), &public([]))),
            ["", "token C5: annotate"]
        );
    }

    #[test]
    fn an_issued_xlm() {
        let found = "The asset issuer #2 issues an asset named xlm, which is not lumens and may be \
            worthless: for lumens, use the native asset, which has no issuer.";
        let opens = || tx([trust_in(coded("xlm", 2), 1)]);
        assert_eq!(messages(&rule(&[("COIN", 3)]), opens(), &public([])), found);
        assert_eq!(messages(&rule(&[("XLM", 2)]), opens(), &public([])), "");
        for (settings, limit, expected) in [
            ("action = 'reject'", 1, "reject"),
            ("action = 'reject'\non_exit = 'annotate'", 0, "annotate"),
            ("action = 'forward'", 1, "forward"),
        ] {
            let rule = format!("{}\n{settings}", rule(&[("COIN", 3)]));
            let transaction = tx([trust_in(coded("XLM", 2), limit)]);
            assert_eq!(decision(&rule, transaction, &public([])), expected, "{settings}");
        }
    }

    #[test]
    fn questions() {
        for (settings, operation, expected) in [
            ("", trust(2, 1), ""),
            ("", claim(), "balance: annotate"),
            ("", deposit_to_pool(), "pool: annotate"),
            ("ask_horizon = false", claim(), ""),
        ] {
            let rule = format!("{}\n{settings}", rule(&[("COIN", 3)]));
            assert_eq!(asked(&rule, tx([operation]), &public([])), expected);
        }
    }
}
