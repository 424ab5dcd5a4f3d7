//! Many lists also name the honest. This tells the two sides apart by what they are called.

use super::cell::letters;

/// What a list calls its honest side. MetaMask's `fuzzylist` has the sites that scams imitate.
const HONEST: &[&str] = &[
    "allow",
    "allowed",
    "allowlisted",
    "white",
    "whitelisted",
    "fuzzy",
    "legit",
    "legitimate",
    "trusted",
    "safe",
    "good",
    "benign",
    "honest",
    "official",
    "exceptions",
    "excluded",
    "exclude",
    "ignore",
    "ignored",
    "falsepositives",
    "cleared",
    "removed",
    "delisted",
    "unblocked",
    "victims",
];

/// They may follow such a word, and add nothing to it.
const NOUNS: &[&str] = &["domains", "sites", "hosts", "urls", "addresses", "wallets", "list"];

/// Within a longer name, only these words say as much.
const HONEST_PARTS: &[&str] =
    &["allowlist", "whitelist", "exception", "exclud", "falsepositive", "removed", "delisted"];

/// Words that may set a sheet apart, though they do not say that it is honest.
const APART: &[&str] = &[
    "victim", "reporter", "allow", "white", "approved", "trusted", "cleared", "revoked", "archive",
    "false", " our ",
];

const BLOCKED: &[&str] =
    &["black", "block", "deny", "denied", "disallow", "phish", "malicious", "scam", "banned"];

/// The headings and keys whose value says which side a row is on.
const STATUSES: &[&str] = &["status", "state", "list", "listtype", "type", "action", "verdict"];

/// Follows the headings between the lines of a list.
#[derive(Default)]
pub(super) struct Sections {
    honest: Option<Heading>,
}

/// Where a heading stands, and how it is written.
#[derive(Clone, Copy)]
struct Heading {
    line: usize,
    indent: usize,
    is_comment: bool,
}

impl Sections {
    /// For a comment, or a line without an entry.
    pub(super) fn note_heading(&mut self, line: usize, text: &str) {
        let content = text.trim_start();
        let indent = text.len() - content.len();
        let is_comment = is_comment(content);
        let is_within = |open: &Heading| {
            let is_nested = indent > open.indent;
            // A subtitle, a remark or a broken line does not end the section.
            let is_minor = line == open.line + 1
                || is_comment && !open.is_comment
                || content.contains('.')
                || content.starts_with("- ")
                || !content.contains(char::is_alphabetic);
            is_nested || is_minor && !names_the_blocked(content)
        };
        let opened = || names_the_honest(content).then_some(Heading { line, indent, is_comment });
        self.honest = self.honest.filter(is_within).or_else(opened);
    }

    /// The line of the heading, while the lines are under one for the honest side.
    pub(super) fn honest_since(&self) -> Option<usize> {
        self.honest.map(|heading| heading.line)
    }
}

pub(super) fn is_comment(line: &str) -> bool {
    line.starts_with(['#', '!']) || line.starts_with("//")
}

/// Whether it says that and nothing else, as `Allowed sites (never block)` does. "Whitelist scams"
/// does not, nor does "Safe" alone, which is a wallet that scams imitate.
pub(super) fn names_the_honest(text: &str) -> bool {
    let name =
        letters(text.split('(').find(|part| part.contains(char::is_alphabetic)).unwrap_or(""));
    // As in `# Whitelisted: 12`, among a list's statistics.
    let has_a_value = text.split_once(':').is_some_and(|(_, rest)| rest.contains(char::is_numeric));
    name != "safe" && !has_a_value && is_an_honest_word(&name)
}

/// Stricter than for a key, since people name their files as they please.
pub(in crate::directory) fn is_the_name_of_an_allow_list(file: &str) -> bool {
    let name = letters(file);
    ["allowlist", "whitelist", "fuzzylist"].iter().any(|word| name.contains(word))
        && !names_the_blocked(file)
}

/// For the name of a key or a sheet, such as `blacklist_exceptions`.
pub(super) fn mentions_the_honest(name: &str) -> bool {
    let name = letters(name);
    is_an_honest_word(&name) || HONEST_PARTS.iter().any(|part| name.contains(part))
}

pub(super) fn may_be_apart(sheet: &str) -> bool {
    let name = format!(" {}", sheet.to_lowercase());
    mentions_the_honest(sheet) || APART.iter().any(|word| name.contains(word))
}

pub(super) fn names_the_blocked(text: &str) -> bool {
    let name = letters(text);
    let lower = text.to_lowercase();
    let mut words = lower.split(|c: char| !c.is_alphabetic());
    let is_negated = ["un", "no"].iter().any(|start| name.starts_with(start))
        || words.any(|word| ["not", "never", "don", "dont"].contains(&word));
    BLOCKED.iter().any(|word| name.contains(word)) && !is_negated
}

/// As `status: allowed`, `whitelisted: yes` and `blocked: false` do.
pub(super) fn marks_as_honest(key: &str, value: &str) -> bool {
    let key = letters(key);
    let value = value.trim().to_lowercase();
    match &*value {
        "yes" | "y" | "true" | "1" => is_an_honest_word(&key),
        "no" | "n" | "false" | "0" => {
            ["blocked", "blacklisted", "blocklisted"].contains(&key.trim_start_matches("is"))
        }
        _ => STATUSES.contains(&&*key) && is_an_honest_word(&letters(&value)),
    }
}

fn is_an_honest_word(letters: &str) -> bool {
    let name = letters.strip_prefix("known").unwrap_or(letters);
    HONEST.contains(&NOUNS.iter().fold(name, |name, noun| name.strip_suffix(noun).unwrap_or(name)))
}
