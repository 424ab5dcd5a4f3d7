//! `counterfeit_asset`: an issued asset has the code of a pinned one, or calls itself XLM.

use std::sync::Arc;

use crate::{
    policy::{
        Case, Decision, DepositCase, Needs,
        check::{Check, Definition, Report},
        settings::Settings,
        table::Outcome,
        wording::{Evidence, Subject, Wording},
    },
    transaction::{Address, AssetCode, Credit, Network, Parties, Role},
};

pub(super) const DEFINITION: Definition = Definition {
    name: "counterfeit_asset",
    keys: &["assets", "on_exit", "on_issued_xlm", "ask_horizon", "on_unavailable"],
    roles: &[Role::Issuer],
    default_roles: &[Role::Issuer],
    read,
};

/// The settings of a `counterfeit_asset` rule.
#[derive(Debug)]
struct CounterfeitAsset {
    /// The genuine assets.
    assets: Vec<Credit>,
    on_issued_xlm: Decision,
    /// `None` if the rule does not ask the ledger.
    if_unanswered: Option<Decision>,
}

/// The code as the counterfeit spells it, and who issues the real asset.
struct Counterfeit {
    code: AssetCode,
    genuine: Address,
}

/// The code as the imitation of lumens spells it, and the rule's action for those.
struct IssuedXlm(AssetCode, Decision);

fn read(settings: &mut Settings<'_>) -> Outcome<Box<dyn Check>> {
    let assets = settings.table.require("assets", r#"["USDC:G…"]"#)?.list(|item| item.credit())?;
    let on_issued_xlm =
        settings.action_for_added_case("on_issued_xlm", "an issued asset named XLM")?;
    Ok(Box::new(CounterfeitAsset {
        assets,
        on_issued_xlm,
        if_unanswered: settings.if_unanswered()?,
    }))
}

impl CounterfeitAsset {
    fn on_credits(&self, parties: &Parties, network: Network, report: &mut Report<'_>) {
        for (credit, issuer) in &parties.credits {
            let pins = || self.assets.iter().filter(|pin| pin.code.reads_as(&credit.code));
            if pins().any(|pin| pin.issuer == credit.issuer) {
                continue;
            }
            // On a test network, the genuine issuers are others.
            if let Some(genuine) = pins().next().filter(|_| network.is_public()) {
                report.suspect(*issuer, Counterfeit { code: credit.code, genuine: genuine.issuer });
            }
            if credit.code.reads_as(&AssetCode::XLM) {
                report.suspect(*issuer, IssuedXlm(credit.code, self.on_issued_xlm));
            }
        }
    }
}

impl Check for CounterfeitAsset {
    fn examine<'a>(&'a self, case: &Case<'_>, report: &mut Report<'a>) {
        self.on_credits(&case.parties, case.network, report);
        if let Some(if_unanswered) = self.if_unanswered {
            report.ask_who_is_behind_entries(case, if_unanswered);
        }
    }

    fn examine_deposit<'a>(&'a self, case: &DepositCase<'_>, report: &mut Report<'a>) {
        self.on_credits(&case.parties, case.network, report);
    }

    fn add_needs(&self, needs: &mut Needs) {
        Arc::make_mut(&mut needs.pinned_assets).extend(&self.assets);
    }
}

impl Evidence for Counterfeit {
    fn describe(&self, who: Subject<'_>) -> Wording {
        let Self { code, genuine } = *self;
        who.say(
            format_args!("{code} is counterfeit"),
            format_args!(
                "{who} does not issue the well-known {code}: {} does.",
                who.named(genuine)
            ),
        )
        .with_field("imitates", genuine)
    }
}

impl Evidence for IssuedXlm {
    fn describe(&self, who: Subject<'_>) -> Wording {
        let Self(code, _) = self;
        who.say(
            format_args!("{code} is counterfeit"),
            format_args!(
                "{who} issues an asset named {code}, which is not lumens and may be worthless: \
                 for lumens, use the native asset, which has no issuer."
            ),
        )
    }

    fn own_action(&self) -> Option<Decision> {
        Some(self.1)
    }
}

#[cfg(test)]
mod tests {
    use crate::{policy::tests::one_rule::*, transaction::fixtures::*};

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
    fn an_issued_xlm_is_rejected_only_if_the_rule_opts_in() {
        let found = "The asset issuer #2 issues an asset named xlm, which is not lumens and may be \
            worthless: for lumens, use the native asset, which has no issuer.";
        let opens = || tx([trust_in(coded("xlm", 2), 1)]);
        assert_eq!(messages(&rule(&[("COIN", 3)]), opens(), &public([])), found);
        assert_eq!(messages(&rule(&[("XLM", 2)]), opens(), &public([])), "");
        for (settings, limit, expected) in [
            ("action = 'reject'", 1, "annotate"),
            ("action = 'reject'\non_exit = 'reject'", 0, "annotate"),
            ("action = 'forward'", 1, "forward"),
            ("on_issued_xlm = 'forward'", 1, "forward"),
            ("on_issued_xlm = 'reject'", 1, "reject"),
            ("on_issued_xlm = 'reject'\non_exit = 'annotate'", 0, "annotate"),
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
