//! Refuses a file that seems to hold two sides, such as thieves and their victims.
//!
//! The words here only ever refuse a file. None of them adds or drops an entry.

use anyhow::{bail, ensure};
use foldhash::{HashMap, HashSet};

use super::{
    Purpose,
    choice::{AFTER_THE_NAME, Choice},
    row::{Heading, Place, Row, is_among, letters, quoted},
};

/// What a list calls those that are to be paid.
const HONEST: &str = "allow allowed allowlist allowlisted whitelist whitelisted fuzzylist \
    approved trusted legit legitimate knowngood safelist safeaddresses safewallets donotblock \
    notblocked cleared unblocked falsepositive victim exception ouraddress ourwallet ouraccount \
    ourdomain ourown";

/// What it calls those that are not.
const HARMFUL: &str = "blocked blocklist blacklist blacklisted denylist denied banned scam \
    malicious sanctioned hacked compromised suspended rejected donotpay pending";

/// What it calls those that it no longer has.
const ENDED: &str = "revoked removed delisted expired inactive lifted ended enddate cancelled \
    excluded archive archived disabled";

/// Parts of the heading of a column of culprits, and of one of bystanders.
const CULPRITS: &[&str] = &["suspect", "scam", "thief", "attack", "fraud", "hack", "phish", "fake"];
const BYSTANDERS: &[&str] = &["victim", "reporter", "reportedby", "complainant"];

/// The headings of a status column, beside those that have the word "status".
const STATUSES: &[&str] = &["verdict", "decision", "action"];

/// Those of a column that says yes or no to a row, beside the words for the list's own side.
const FLAGS: &[&str] = &["active", "enabled", "listed", "valid"];

/// JSON may have any number of keys.
const MAX_STATUSES: usize = 20;

const NO: &[&str] = &["no", "n", "false", "0", "0.0"];

/// They may follow the word for a side, and add nothing to it.
const NOUNS: &[&str] = &["", "addresses", "wallets", "accounts", "domains", "sites", "list"];

/// What one file has shown of its sides so far.
pub(super) struct Sides {
    /// The words for the list's own side, and for the other. Both are empty if sides do not matter.
    own: &'static str,
    other: HashSet<&'static str>,
    /// The first heading for the other side.
    heading: Option<(Place, String)>,
    /// A line above all entries that may be one, or a remark such as `# Approved by Ann`. A later
    /// heading for the list's own side shows that it was one.
    title: Option<(Place, String)>,
    has_entries: bool,
    /// The first value of each status column.
    statuses: HashMap<String, String>,
}

impl Sides {
    pub(super) fn new(purpose: Purpose) -> Self {
        let (own, other) = match purpose {
            Purpose::Block => (HARMFUL, HONEST.split(' ').chain(ENDED.split(' ')).collect()),
            Purpose::Allow => (HONEST, HARMFUL.split(' ').chain(ENDED.split(' ')).collect()),
            Purpose::Directory | Purpose::Watch => ("", HashSet::default()),
        };
        Self {
            own,
            other,
            heading: None,
            title: None,
            has_entries: false,
            statuses: HashMap::default(),
        }
    }

    /// For each sheet that has entries. Nothing says that a second one is meant as the first is.
    pub(super) fn check_sheet(
        &self,
        name: &str,
        is_hidden: bool,
        choice: &Choice,
    ) -> anyhow::Result<()> {
        let is_apart = is_hidden || self.has_entries || may_head(name, |word| self.is_other(word));
        ensure!(
            !is_apart || self.other.is_empty() || choice.is_every_row,
            "it is unclear whether the sheet {} belongs to the list; write the name of the sheet \
             to read, or [*] for all, {AFTER_THE_NAME}",
            quoted([name])
        );
        Ok(())
    }

    /// For a comment, a title, or any other row without an entry.
    pub(super) fn note_heading(&mut self, row: &Row) {
        let Some(text) = row.filled().next().filter(|_| row.filled().count() <= 2) else { return };
        let found = || Some((row.place.clone(), format!("{text:.40}")));
        if self.heading.is_some() {
            return;
        }
        if may_head(text, |word| self.is_other(word)) {
            match self.has_entries || self.says_only_the_other_side(text) {
                true => self.heading = found(),
                false => self.title = found(),
            }
        } else if self.has_entries
            && may_head(text, |word| singulars(word).any(|one| is_among(one, self.own)))
        {
            self.heading = self.title.take();
        }
    }

    /// For a row with an entry. `note` is what stands beside that in its own cell or line.
    pub(super) fn check(
        &mut self,
        headings: &[Heading],
        row: &Row,
        note: &str,
        choice: &Choice,
    ) -> anyhow::Result<()> {
        if self.other.is_empty() || choice.is_every_row {
            return Ok(());
        }
        self.has_entries = true;
        if let Some((place, text)) = &self.heading {
            bail!(
                "{place}: {} seems to head entries that do not belong on this list; move them to \
                 a file of their own, or list every row by writing [*] {AFTER_THE_NAME}",
                quoted([&**text])
            );
        }
        let place = &row.place;
        let loose = row.filled().filter(|_| headings.is_empty());
        if let Some(text) = loose.chain([note]).find(|text| self.is_other(&letters(text))) {
            bail!(
                "{place}: {} seems to say that it does not belong on this list; remove the line, \
                 or list every row by writing [*] {AFTER_THE_NAME}",
                quoted([text])
            );
        }
        for (heading, column) in headings.iter().zip(0..).filter(|(one, _)| !choice.names(one)) {
            let value = row.cell(column);
            ensure!(
                !self.sets_apart(heading, value),
                "{place}: the value {} in the column {} seems to set the row apart; to choose \
                 rows, write [{heading:.40}=VALUE] or [{heading:.40}!=VALUE] {AFTER_THE_NAME}",
                quoted([value]),
                quoted([&*heading.text]),
                heading = heading.text
            );
        }
        Ok(())
    }

    fn sets_apart(&mut self, Heading { key, .. }: &Heading, value: &str) -> bool {
        let flag = key.trim_start_matches("is");
        let is_no = NO.iter().any(|no| no.eq_ignore_ascii_case(value));
        let is_set = !is_no && value.contains(char::is_alphanumeric);
        // As in `revoked: yes`, or a date under `Delisted on`.
        let mut names = ["", "on", "at", "date"].iter().filter_map(|end| flag.strip_suffix(end));
        let is_flagged = is_set && names.any(|name| self.is_other(name) && !names_bystanders(name));
        if is_flagged || self.is_other(&letters(value)) {
            return true;
        }
        let is_status = key.contains("status")
            || STATUSES.contains(&flag)
            || FLAGS.contains(&flag)
            || is_among(flag, self.own) && !names_bystanders(flag);
        if !is_status {
            return false;
        }
        // Under `Blocked`, any date says yes.
        let is_date = value.len() >= 8 && value.starts_with(char::is_numeric);
        let status = if is_date { "a date".to_owned() } else { value.to_lowercase() };
        is_no
            || self.statuses.len() > MAX_STATUSES
            || *self.statuses.entry(key.clone()).or_insert_with(|| status.clone()) != status
    }

    fn is_other(&self, letters: &str) -> bool {
        singulars(letters).any(|word| self.other.contains(word))
    }

    /// As `# Allowed addresses (May)` does. `# Whitelisted: 12` is a statistic.
    fn says_only_the_other_side(&self, text: &str) -> bool {
        let before_brackets = text.split('(').next().unwrap_or_default();
        let (label, value) = before_brackets.split_once(':').unwrap_or((before_brackets, ""));
        let label = letters(label);
        !value.contains(|c: char| c.is_numeric() || "/@".contains(c))
            && NOUNS
                .iter()
                .filter_map(|noun| label.strip_suffix(noun))
                .any(|word| self.is_other(word))
    }
}

fn singulars(word: &str) -> impl Iterator<Item = &str> {
    ["", "s", "es"].into_iter().filter_map(|end| word.strip_suffix(end))
}

/// Whether it starts with a side's words, or is short and has one.
fn may_head(text: &str, is_of_side: impl Fn(&str) -> bool) -> bool {
    let words = text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    let words = Vec::from_iter(words.take(4).map(letters));
    let mut starts = (1..=3).filter_map(|count| Some(words.get(..count)?.concat()));
    starts.any(|start| is_of_side(&start))
        || words.len() < 4 && words.iter().any(|one| is_of_side(one))
}

/// For a heading's key.
pub(super) fn names_culprits(key: &str) -> bool {
    CULPRITS.iter().any(|word| key.contains(word))
}

/// For a heading's key.
pub(super) fn names_bystanders(key: &str) -> bool {
    BYSTANDERS.iter().any(|word| key.contains(word))
}

/// For a file's name, or a JSON key.
pub(crate) fn names_an_allow_list(name: &str) -> bool {
    let name = letters(name);
    ["allowlist", "whitelist", "fuzzylist"].iter().any(|word| name.contains(word))
        && !name.contains("disallow")
        && !names_culprits(&name)
}
