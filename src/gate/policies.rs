//! The policies in force: the main one, and those that API keys may name.

use std::{iter::once, mem, str::FromStr, sync::Arc};

use anyhow::{Context, ensure};
use arc_swap::ArcSwap;

use crate::{
    policy::{Policy, missing_rules},
    transaction::Address,
};

const LONGEST_NAME: usize = 64;

/// The value of a `--client-policy`.
#[derive(Debug, Clone)]
pub(crate) struct ClientPolicy {
    pub(crate) name: String,
    /// A file, or the name of a built-in policy.
    pub(crate) source: String,
}

/// The place of one policy. What is in it changes when its file is reloaded.
pub(crate) struct PolicySlot {
    /// `None` for the main policy.
    pub(crate) name: Option<String>,
    /// A file, or the name of a built-in policy.
    pub(crate) source: String,
    current: ArcSwap<Policy>,
    /// The same, with the rules of the other policies that name accounts.
    in_force: ArcSwap<Policy>,
}

/// The names are fixed when the guard starts.
pub(crate) struct Policies {
    /// For deposits, and for every submission whose key names no other.
    pub(crate) main: Arc<PolicySlot>,
    named: Vec<Arc<PolicySlot>>,
    /// The policies must leave these no way around their limits.
    cosigned: Vec<Address>,
}

impl FromStr for ClientPolicy {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let parts = text.split_once('=').filter(|(_, source)| !source.is_empty());
        let (name, source) = parts.context("write NAME=FILE, as in wallets=wallet.toml")?;
        Ok(Self { name: policy_name(name)?, source: source.to_owned() })
    }
}

/// It has no dot and no slash, so that a file given in its place is noticed.
pub(crate) fn policy_name(text: &str) -> anyhow::Result<String> {
    let is_plain = |c: char| c.is_alphanumeric() || "-_".contains(c);
    ensure!(
        (1..=LONGEST_NAME).contains(&text.chars().count()) && text.chars().all(is_plain),
        "the NAME of a --client-policy NAME=FILE has up to {LONGEST_NAME} letters, digits, - and _"
    );
    Ok(text.to_owned())
}

impl PolicySlot {
    pub(crate) fn new(name: Option<&str>, source: &str, policy: Policy) -> Arc<Self> {
        let name = name.map(str::to_owned);
        let source = source.to_owned();
        let policy = Arc::new(policy);
        let in_force = ArcSwap::new(Arc::clone(&policy));
        Arc::new(Self { name, source, current: ArcSwap::new(policy), in_force })
    }

    /// As its file has it.
    pub(crate) fn get(&self) -> Arc<Policy> {
        self.current.load_full()
    }

    /// What a submission is judged by.
    pub(crate) fn in_force(&self) -> Arc<Policy> {
        self.in_force.load_full()
    }
}

impl Policies {
    pub(crate) fn new(main: Arc<PolicySlot>) -> Self {
        Self { main, named: Vec::new(), cosigned: Vec::new() }
    }

    pub(crate) fn add(&mut self, slot: Arc<PolicySlot>) -> anyhow::Result<()> {
        let name = slot.name.as_deref().unwrap_or_default();
        ensure!(self.named(name).is_none(), "--client-policy defines `{name}` twice");
        self.named.push(slot);
        self.bind();
        Ok(())
    }

    /// From now on, every change must keep them closed for `accounts` too.
    pub(crate) fn close_for(&mut self, accounts: &[Address]) -> anyhow::Result<()> {
        self.cosigned = accounts.to_vec();
        self.ensure_closed(&self.all())
    }

    /// Whether `policy` may take the place of that in `slot`.
    pub(super) fn admit(&self, slot: &PolicySlot, policy: &Arc<Policy>) -> anyhow::Result<()> {
        let others = self.slots().filter(|other| other.name != slot.name).map(|other| other.get());
        self.ensure_closed(&Vec::from_iter(others.chain([Arc::clone(policy)])))
    }

    fn ensure_closed(&self, policies: &[Arc<Policy>]) -> anyhow::Result<()> {
        for account in &self.cosigned {
            let missing = missing_rules(policies, *account);
            ensure!(
                missing.is_empty(),
                "the guard co-signs for {account}, so the policy must leave it no way around its \
                 limits. It lacks {}. Each of these rules must reject, name the account in \
                 `accounts`, and have no `per`, `operations` or exception",
                Vec::from_iter(missing.iter().map(ToString::to_string)).join("; and ")
            );
        }
        Ok(())
    }

    /// Only one call may run at a time.
    pub(super) fn replace(&self, slot: &PolicySlot, policy: Arc<Policy>) {
        slot.current.store(policy);
        self.bind();
    }

    fn bind(&self) {
        let all = self.all();
        self.slots().for_each(|slot| slot.in_force.store(slot.get().bound_by(&all)));
    }

    /// No name gives the main policy. A name that is not defined never does.
    pub(crate) fn select(&self, name: Option<&str>) -> Option<&Arc<PolicySlot>> {
        name.map_or(Some(&self.main), |name| self.named(name))
    }

    /// Puts a named policy in the main one's place. All of them still decide what lists imply.
    pub(crate) fn promote(&mut self, name: &str) -> anyhow::Result<()> {
        let slot = self.named.iter_mut().find(|slot| slot.name.as_deref() == Some(name));
        let slot = slot.with_context(|| format!("no --client-policy is named `{name}`"))?;
        mem::swap(&mut self.main, slot);
        Ok(())
    }

    /// The main one comes first.
    pub(crate) fn slots(&self) -> impl Iterator<Item = &Arc<PolicySlot>> {
        once(&self.main).chain(&self.named)
    }

    pub(crate) fn all(&self) -> Vec<Arc<Policy>> {
        self.slots().map(|slot| slot.get()).collect()
    }

    pub(crate) fn any(&self, test: impl Fn(&Policy) -> bool) -> bool {
        self.slots().any(|slot| test(&slot.current.load()))
    }

    fn named(&self, name: &str) -> Option<&Arc<PolicySlot>> {
        self.named.iter().find(|slot| slot.name.as_deref() == Some(name))
    }
}
