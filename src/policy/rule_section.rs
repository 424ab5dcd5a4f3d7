//! A `[[rule]]` section of a policy file.

use strum::VariantArray;

use super::{
    Check, Decision, Diagnostic, KNOWN_TAGS, Tags,
    file::no_settings_in,
    misspelt_tag,
    rule::Rule,
    table::{Outcome, Table, Value},
    tags::{MEMO_REQUIRED, REPUTABLE_TAGS},
};
use crate::transaction::{AddressError, Credit, CreditError, OperationKind, Role};

const COMMON_KEYS: [&str; 5] = ["name", "check", "roles", "operations", "action"];
const CHECK_KEYS: [&str; 6] =
    ["tags", "on_exit", "assets", "min_score", "ask_horizon", "on_unavailable"];

/// What a rule of one check may say.
struct Form {
    /// Those of `CHECK_KEYS` that mean something to it.
    keys: &'static [&'static str],
    roles: &'static [Role],
    /// `None` if the rule must name its own.
    tags: Option<&'static [&'static str]>,
}

impl Form {
    fn of(check: Check) -> Self {
        let (keys, roles, tags): (&[_], &[_], Option<&[_]>) = match check {
            Check::Listed | Check::Unchecked => {
                (&["tags", "on_exit", "ask_horizon", "on_unavailable"], Role::VARIANTS, None)
            }
            Check::MemoMissing => (
                &["tags", "ask_horizon", "on_unavailable"],
                &[Role::Destination],
                Some(&[MEMO_REQUIRED]),
            ),
            Check::ListedSignature => (&["tags", "on_exit"], &[Role::Signer], None),
            Check::Lookalike => (&["tags"], &[Role::Destination], Some(&REPUTABLE_TAGS)),
            Check::CounterfeitAsset => (
                &["assets", "on_exit", "ask_horizon", "on_unavailable"],
                &[Role::Issuer],
                Some(&[]),
            ),
            Check::LowTrust => {
                (&["min_score", "on_exit", "on_unavailable"], Role::VARIANTS, Some(&[]))
            }
            Check::BlockedDomain => (&[], &[Role::Source], Some(&[])),
            Check::RiskyDeposit => (&["tags"], &[Role::Destination], Some(&[MEMO_REQUIRED])),
        };
        Self { keys, roles, tags }
    }
}

/// `taken` holds the names of the rules before this one.
pub(super) fn read(
    section: &Table<'_>,
    taken: &[&str],
    warnings: &mut Vec<Diagnostic>,
) -> Outcome<Rule> {
    no_settings_in(section, &CHECK_KEYS)?;
    section.allow_only(&[COMMON_KEYS.as_slice(), &CHECK_KEYS].concat())?;
    let name = section.require("name", r#""listed-counterparty""#)?;
    if taken.contains(&name.text()?) {
        let help = "rename one, so that findings and exceptions can tell them apart";
        return Err(name.complain("two rules have this name", help));
    }
    let check = section.require("check", r#""listed""#)?.choice("check", &Check::OF_RULES)?;
    let form = Form::of(check);
    // Again, now that the check says whether `on_unavailable` can be this rule's own.
    no_settings_in(section, form.keys)?;
    for key in CHECK_KEYS.into_iter().filter(|key| !form.keys.contains(key)) {
        if let Some(value) = section.get(key) {
            let message = format!("`{key}` does not apply to the check `{check}`");
            return Err(value.complain(message, "remove this line"));
        }
    }
    let tags = match form.tags.filter(|_| section.get("tags").is_none()) {
        Some(usual) => Tags::from_iter(usual),
        None => {
            let tags = section.require("tags", r#"["malicious", "unsafe"]"#)?;
            tags.list(|value| tag(value, warnings))?.into_iter().collect()
        }
    };
    let assets = match check {
        Check::CounterfeitAsset => section.require("assets", r#"["USDC:G…"]"#)?.list(credit)?,
        _ => Vec::new(),
    };
    let (min_score, usual_roles) = match check {
        Check::LowTrust => {
            (section.require("min_score", "4")?.number(2..=7)?, &[Role::Destination][..])
        }
        _ => (0, form.roles),
    };
    let roles = section.choices("roles", "role", form.roles)?.unwrap_or(usual_roles.to_vec());
    // The ledger adds no party but an issuer or a sponsor.
    let could_ask = form.keys.contains(&"on_unavailable")
        && (check != Check::Listed
            || roles.iter().any(|r| [Role::Issuer, Role::Other].contains(r)));
    let kinds: Vec<OperationKind> = OperationKind::all().collect();
    let action = |value: Value<'_>| value.choice("action", &Decision::ALL);
    Ok(Rule {
        name: name.text()?.to_owned(),
        check,
        tags,
        roles,
        operations: section.choices("operations", "operation", &kinds)?,
        action: action(section.require("action", r#""reject""#)?)?,
        on_exit: section.get("on_exit").map(action).transpose()?,
        assets,
        min_score,
        without_horizon: without_horizon(section, could_ask)?,
    })
}

fn without_horizon(section: &Table<'_>, could_ask: bool) -> Outcome<Option<Decision>> {
    let may_ask = section.get("ask_horizon").map_or(Ok(true), |value| value.boolean())?;
    match (section.get("on_unavailable"), could_ask && may_ask) {
        (None, asks) => Ok(asks.then_some(Decision::Annotate)),
        (Some(value), true) => value.fallback().map(Some),
        (Some(value), false) => Err(value.complain(
            "in a rule, `on_unavailable` is about Horizon, and this rule never asks it",
            "remove it; to set it for the directory, move it above the first [[rule]]",
        )),
    }
}

fn tag(value: Value<'_>, warnings: &mut Vec<Diagnostic>) -> Outcome<String> {
    let tag = value.text()?.trim().to_lowercase();
    if let Some(meant) = misspelt_tag(&tag) {
        return Err(Diagnostic::unknown(value.span(), "tag", &tag, &[meant]));
    }
    if tag.contains([',', ';', ' ']) {
        let help = r#"give each tag its own quotes: ["malicious", "unsafe"]"#;
        return Err(value.complain("a tag is one word", help));
    }
    if !KNOWN_TAGS.contains(&tag.as_str()) {
        let mut warning = Diagnostic::unknown(value.span(), "tag", &tag, &KNOWN_TAGS);
        warning.message += ": it matches only your own lists and files";
        warnings.push(warning);
    }
    Ok(tag)
}

fn credit(value: Value<'_>) -> Outcome<Credit> {
    value.text()?.trim().parse().map_err(|error| Diagnostic {
        secret: error == CreditError::Issuer(AddressError::SecretKey),
        ..value.complain(format!("not an asset: {error}"), r#"write it as "USDC:G…""#)
    })
}
