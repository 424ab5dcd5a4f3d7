//! `counterfeit_asset`: an asset has the code of a pinned one, and another issuer.

use crate::{
    policy::{
        Case, Decision, Diagnostic, Needs,
        check::{Check, Definition, Report},
        settings::Settings,
        table::{Outcome, Value},
        wording::{Evidence, Subject, Wording},
    },
    transaction::{Address, AddressError, AssetCode, Credit, CreditError, Role},
};

pub(super) const DEFINITION: Definition = Definition {
    name: "counterfeit_asset",
    keys: &["assets", "on_exit", "ask_horizon", "on_unavailable"],
    roles: &[Role::Issuer],
    default_roles: &[Role::Issuer],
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

/// The code as the counterfeit spells it, and who issues the real asset.
struct Counterfeit {
    code: AssetCode,
    genuine: Address,
}

fn read(settings: &mut Settings<'_>) -> Outcome<Box<dyn Check>> {
    let assets = settings.table.require("assets", r#"["USDC:G…"]"#)?.list(asset)?;
    Ok(Box::new(CounterfeitAsset { assets, if_unanswered: settings.if_unanswered()? }))
}

fn asset(value: Value<'_>) -> Outcome<Credit> {
    value.text()?.trim().parse().map_err(|error| Diagnostic {
        secret: error == CreditError::Issuer(AddressError::SecretKey),
        ..value.complain(format!("not an asset: {error}"), r#"write it as "USDC:G…""#)
    })
}

impl Check for CounterfeitAsset {
    fn examine<'a>(&'a self, case: &Case<'_>, report: &mut Report<'a>) {
        // On a test network, anyone issues anything.
        for (credit, issuer) in case.parties.credits.iter().filter(|_| case.network.is_public()) {
            let pins = || self.assets.iter().filter(|pin| pin.code.reads_as(&credit.code));
            if let Some(genuine) = pins().next()
                && pins().all(|pin| pin.issuer != credit.issuer)
            {
                report.suspect(*issuer, Counterfeit { code: credit.code, genuine: genuine.issuer });
            }
        }
        if let Some(if_unanswered) = self.if_unanswered {
            report.ask_who_is_behind_entries(case, if_unanswered);
        }
    }

    fn add_needs(&self, needs: &mut Needs) {
        needs.pinned_assets.extend(&self.assets);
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
