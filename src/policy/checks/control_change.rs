//! `control_change`: the transaction changes who can act for an account or a contract.

use super::prelude::*;
use crate::{
    policy::{Decision, signer_changes::SignerChanges},
    transaction::{Address, Control, EffectKind, OperationKind, SignerChange, Signers},
};

pub(super) const DEFINITION: Definition = Definition {
    name: "control_change",
    keys: &["ask_horizon"],
    roles: &[Role::Source, Role::Contract],
    read,
};

/// The settings of a `control_change` rule.
#[derive(Debug)]
struct ControlChange {
    may_ask: bool,
}

fn read(settings: &mut RuleSettings<'_>) -> Diagnosed<Box<dyn Check>> {
    Ok(Box::new(ControlChange { may_ask: settings.may_ask()? }))
}

impl Check for ControlChange {
    fn examine<'a>(&'a self, case: &'a Case, report: &mut Observations<'a>) {
        for account in SignerChanges::all(case) {
            let (before, after) = account.before_and_after(case).map(Into::into).unzip();
            let mut changes =
                account.each().filter(|(_, c)| c.changes_control(before.as_ref())).peekable();
            // An answer can only refine or clear these findings, so a missing one adds none.
            if self.may_ask && before.is_none() && changes.peek().is_some() {
                report.questions.extend(account.question(Decision::Forward));
            }
            for (party, change) in changes {
                let after = after.clone();
                let what = move || new_signers(change, after.as_ref());
                report.suspect(party, move |who| describe(who, &what()));
            }
        }
        for effect in case.effects() {
            if let EffectKind::Control(Control::Call {
                contract,
                function,
                replaces_code,
                names,
                ..
            }) = &effect.kind
            {
                let party = Party::new(*contract, Role::Contract, Some(effect.operation));
                report.suspect(party, move |who| {
                    let what = match (replaces_code, names.first()) {
                        (true, _) => format!("gets new code by {function}"),
                        (false, None) => format!("gets a new controller by {function}"),
                        (false, Some(address)) => {
                            let named = who.named(*address);
                            format!("gets a new controller by {function}, which names {named}")
                        }
                    };
                    describe(who, &what)
                });
            }
        }
    }

    fn forbids(&self, kind: OperationKind, _: Option<Address>) -> bool {
        kind == OperationKind::SET_OPTIONS
    }
}

fn describe(who: Subject<'_>, what: &str) -> Wording {
    who.say(
        format_args!("it changes who is in control"),
        format_args!("{who} {what}: unless you mean to change who controls it, do not sign this."),
    )
}

fn new_signers(change: &SignerChange, after: Option<&Signers>) -> String {
    let Some(after) = after else { return change.to_string() };
    let name = |key| if after.is_master(key) { "its own key".to_owned() } else { key.to_string() };
    let who_can_act_alone = match Vec::from_iter(after.sole_signers().map(name)).as_slice() {
        [] => "no key can act alone".to_owned(),
        [only] => format!("only {only} can act alone"),
        [others @ .., last] => format!("{} and {last} can each act alone", others.join(", ")),
    };
    format!("{change}, after which {who_can_act_alone}")
}

#[cfg(test)]
mod tests {
    use stellar_xdr::{OperationBody::AccountMerge, Signer, SignerKey};

    use crate::{policy::tests::one_rule::*, transaction::fixtures::*};

    const RULE: &str = "check = 'control_change'";

    fn found(what: &str) -> String {
        match what {
            "" => String::new(),
            _ => {
                format!("The {what}: unless you mean to change who controls it, do not sign this.")
            }
        }
    }

    #[test]
    fn findings_while_the_account_is_unknown() {
        let hash = SignerKey::HashX([2; 32].into());
        let by_hash = options(|op| op.signer = Some(Signer { key: hash.clone(), weight: 1 }));
        let set_admin = call(7, "set_admin", vec![account_value(2)]);
        let paid = pay_token(8, account_value(2), 1);
        let upgraded =
            authorized(paid.clone(), vec![call(7, "upgrade", vec![bytes_value([9; 32])])]);
        let nested = vec![authorized(call(8, "run", vec![]), vec![call(7, "add_signer", vec![])])];
        for (operations, expected) in [
            (vec![signer(2, 1)], "source #1 lets #2 sign for it, with weight 1"),
            (vec![by_hash], &format!("source #1 lets {hash} sign for it, with weight 1")),
            (vec![master_weight(5)], "source #1 sets its own key's weight to 5"),
            (vec![high_threshold(0)], "source #1 changes its signing thresholds (high 0)"),
            (
                vec![invoke(set_admin, vec![])],
                "contract C7 gets a new controller by set_admin, which names #2",
            ),
            (
                vec![invoke(call(8, "run", vec![]), nested)],
                "contract C7 gets a new controller by add_signer",
            ),
            (vec![invoke(paid.clone(), vec![upgraded])], "contract C7 gets new code by upgrade"),
            (vec![signer(2, 0)], ""),
            (vec![options(|op| op.home_domain = Some(Default::default()))], ""),
            (vec![invoke(call(7, "remove_signer", vec![account_value(2)]), vec![])], ""),
            (vec![signer(2, 1), AccountMerge(plain(3))], ""),
        ] {
            assert_eq!(messages(RULE, tx(operations), &public([])), found(expected));
        }
    }

    #[test]
    fn a_known_account_shows_what_changes_and_who_can_then_act_alone() {
        let facts = signed_for_by(&[(SENDER, 1), (2, 2)], [1, 3, 4]);
        for (operation, expected) in [
            (
                signer(3, 1),
                "source #1 lets #3 sign for it, with weight 1, after which no key can act alone",
            ),
            (
                signer(2, 3),
                "source #1 lets #2 sign for it, with weight 3, after which only #2 can act alone",
            ),
            (
                high_threshold(1),
                "source #1 changes its signing thresholds (high 1), \
                 after which its own key and #2 can each act alone",
            ),
            (signer(2, 2), ""),
            (signer(2, 1), ""),
            (master_weight(1), ""),
            (high_threshold(4), ""),
        ] {
            assert_eq!(messages(RULE, tx([operation]), &facts), found(expected));
        }
    }

    #[test]
    fn questions() {
        for (settings, operation, expected) in [
            ("", signer(2, 1), "signers of #1: forward"),
            ("", signer(2, 0), ""),
            ("", signer(2, 255), ""),
            ("ask_horizon = false", signer(2, 1), ""),
        ] {
            assert_eq!(
                asked(&format!("{RULE}\n{settings}"), tx([operation]), &public([])),
                expected
            );
        }
    }
}
