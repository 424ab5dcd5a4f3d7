//! Why an override that has been saved may not do what was meant.

use super::customer;
use crate::{
    gate::{PolicySlot, Screener},
    policy::Exception,
    store::{OverrideChange, OverrideKind, Terms},
};

/// `earlier` is the one that it has replaced.
pub(super) async fn of(
    screener: &Screener,
    change: &OverrideChange,
    earlier: Option<OverrideChange>,
) -> Vec<String> {
    let mut warnings = match &change.terms {
        Some(Terms::Tagged { tags, .. }) => of_tags(screener, change, tags),
        Some(Terms::Excepted { rules: Some(rules), .. }) => of_rules(screener, rules),
        Some(Terms::Excepted { rules: None, expires: None }) => {
            let unexplained =
                if change.author.reason.is_none() { ", and gives no reason" } else { "" };
            vec![format!(
                "This exempts the address from every rule for ever{unexplained}. \
                 Narrow it with `rules` or `expires`."
            )]
        }
        Some(Terms::Excepted { .. }) | None => Vec::new(),
    };
    warnings.extend(earlier.and_then(|earlier| dropped(&earlier.terms?, change.terms.as_ref()?)));
    warnings.extend(customer::warning(screener, change).await);
    warnings
}

fn of_rules(screener: &Screener, names: &[String]) -> Vec<String> {
    let binds = |name: &&String| {
        screener.policies.any(|policy| {
            policy.rules.iter().any(|rule| rule.name == **name && rule.is_spending_control())
        })
    };
    let warning = |name| format!("{name} still applies: only the policy file can exempt from it.");
    names.iter().filter(binds).map(warning).collect()
}

fn of_tags(screener: &Screener, change: &OverrideChange, tags: &[String]) -> Vec<String> {
    let policies = &screener.policies;
    let mut warnings = Vec::new();
    if !tags.iter().any(|tag| policies.any(|policy| policy.mentions(tag))) {
        let usual = &screener.policy().needs.listed_tags;
        warnings.push(format!("No rule names these tags, so they stop nothing. Try {usual}."));
    }
    let lists = |tag: &String| policies.any(|policy| policy.needs.listed_tags.contains(tag));
    if tags.iter().any(lists) {
        warnings.extend(policies.slots().filter_map(|slot| unless_stopped(slot, tags)));
    }
    let allows = |tag: &String| policies.any(|policy| policy.needs.allowing_tags.contains(tag));
    if change.kind == OverrideKind::Listing && tags.iter().any(allows) {
        warnings.push("A public listing allows no payment. Use /api/entries.".to_owned());
    }
    let applies = |one: &Exception| {
        one.address == change.address.into() && (change.memo.is_none() || one.memo == change.memo)
    };
    let warning = |one: &Exception| format!("An exception still applies to {one}: {}", one.reason);
    warnings.extend(screener.exceptions(applies).iter().map(warning));
    warnings
}

fn unless_stopped(slot: &PolicySlot, tags: &[String]) -> Option<String> {
    let policy = slot.get();
    let name = slot.name.as_deref().unwrap_or(&slot.source);
    (!tags.iter().any(|tag| policy.stops_payments_to(tag)))
        .then(|| format!("The policy {name} does not reject a payment for these tags."))
}

/// An address has one override of each kind, so a new one can undo part of the last.
fn dropped(old: &Terms, new: &Terms) -> Option<String> {
    let lost = |old: &[String], new: &[String]| {
        Vec::from_iter(old.iter().filter(|item| !new.contains(item)).cloned()).join(", ")
    };
    let lost = match (old, new) {
        (Terms::Tagged { tags: old, memos: had, .. }, Terms::Tagged { tags: new, memos, .. }) => {
            let memos = if memos.is_empty() { String::new() } else { lost(had, memos) };
            let memos = (!memos.is_empty()).then(|| format!("the memos {memos}"));
            Vec::from_iter(
                Some(lost(old, new)).filter(|tags| !tags.is_empty()).into_iter().chain(memos),
            )
            .join(", ")
        }
        (Terms::Excepted { rules: old, .. }, Terms::Excepted { rules: Some(new), .. }) => {
            old.as_ref().map_or("the other rules".to_owned(), |old| lost(old, new))
        }
        _ => return None,
    };
    (!lost.is_empty())
        .then(|| format!("This replaces the earlier one, and no longer covers {lost}."))
}
