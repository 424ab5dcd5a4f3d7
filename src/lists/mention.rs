//! Finds the addresses in a cell or a line, by their form alone.

use super::{
    entry::{EntryKey, Scope},
    memo,
    row::{DELIMITERS, is_digits, trim},
};
use crate::{
    support::text::is_invisible,
    transaction::{
        AddressError, AnyAddress, Foreign, Payee, fails_ethereum_checksum, is_federation_name,
        is_of_another_chain,
    },
};

/// No address is shorter.
const SHORTEST: usize = 26;

/// A link with one of these in its path is about something else, though it may name an address.
const OTHER_PAGES: [&str; 8] =
    ["tx", "transaction", "transactions", "asset", "assets", "token", "market", "op"];

/// What a text says of addresses.
#[derive(Default)]
pub(super) struct Scan {
    pub(super) mentions: Vec<Mention>,
    /// How many are of chains that the guard does not know. They stay in the note.
    pub(super) of_other_chains: usize,
    /// Whether no word stands before the first.
    pub(super) is_leading: bool,
    /// All the other words.
    pub(super) note: String,
}

/// One word that was meant as an address.
pub(super) struct Mention {
    /// With the memo that follows it, or else what is wrong with it.
    pub(super) found: Result<EntryKey, String>,
    /// Whether more than separators stand between it and the one before.
    pub(super) follows_words: bool,
    /// Whether it stands in a `#` comment after another.
    is_in_comment: bool,
    /// Whether a bare number follows it, which may be its memo.
    pub(super) precedes_a_number: bool,
}

impl Scan {
    pub(super) fn of(text: &str) -> Self {
        let mut scan = Self::default();
        let mut found = Vec::new();
        // What stands before each address, and after the last.
        let mut gaps = Vec::new();
        let mut gap = String::new();
        let text = text.replace(is_invisible, "");
        for word in text.split_inclusive(is_break) {
            for piece in pieces(word) {
                let run = piece.trim_end_matches(|c: char| !c.is_ascii_alphanumeric());
                match recognise(run) {
                    Some(one) => {
                        found.push(one);
                        gaps.push(gap);
                        gap = piece.strip_prefix(run).unwrap_or_default().to_owned();
                    }
                    None => {
                        let is_other = run.len() >= SHORTEST && is_of_another_chain(run);
                        scan.of_other_chains += usize::from(is_other);
                        gap.push_str(piece);
                    }
                }
            }
        }
        gaps.push(gap);
        scan.place(found, &gaps);
        scan
    }

    fn place(&mut self, found: Vec<Result<EntryKey, String>>, gaps: &[String]) {
        let Some((before, gaps)) = gaps.split_first() else { return };
        self.is_leading = !found.is_empty() && !before.contains(char::is_alphabetic);
        self.add_to_note(before);
        let stray = if memo::is_mentioned_in(before) { Scope::Unclear } else { Scope::Account };
        let mut follows_words = false;
        let mut is_in_comment = false;
        for (found, gap) in found.into_iter().zip(gaps) {
            let (plain, comment) = gap.split_at(comment_in(gap).unwrap_or(gap.len()));
            let (scope, rest) = memo::after_address(plain);
            let scope = scope.and(memo::in_comment(comment));
            let mut cells =
                rest.split(DELIMITERS).map(str::trim).chain(rest.split_whitespace().take(1));
            self.mentions.push(Mention {
                found: found.map(|key| key.within(&scope).within(&stray)),
                follows_words,
                is_in_comment,
                precedes_a_number: cells.any(is_digits),
            });
            // A comment ends with its line, and leaves out no address that has a cell of its own.
            let (comment, below) = comment.split_once('\n').unwrap_or((comment, ""));
            let is_after_comment = (is_in_comment || !comment.is_empty()) && !gap.contains('\n');
            is_in_comment = is_after_comment && !gap.trim_end_matches(' ').ends_with(DELIMITERS);
            let is_word = |c: char| !is_break(c) && !"\"'/&+()[]".contains(c);
            follows_words = is_after_comment || rest.contains(is_word) || below.contains(is_word);
            self.add_to_note(&rest);
            self.add_to_note(comment.trim_start_matches('#'));
        }
    }

    fn add_to_note(&mut self, text: &str) {
        for word in text.split(is_break).filter(|word| word.contains(char::is_alphanumeric)) {
            self.note.extend((!self.note.is_empty()).then_some(' '));
            self.note.push_str(word);
        }
    }

    /// Says whether a comment had any.
    pub(super) fn drop_comments(&mut self) -> bool {
        self.mentions.extract_if(.., |mention| mention.is_in_comment).count() > 0
    }

    /// The memo becomes unclear for each address that has none, and that `may_have_one`.
    pub(super) fn doubt_memos(&mut self, may_have_one: impl Fn(&Mention) -> bool) {
        for mention in self.mentions.iter_mut().filter(|mention| may_have_one(mention)) {
            if let Ok(EntryKey { address: AnyAddress::Stellar(_), scope: scope @ Scope::Account }) =
                &mut mention.found
            {
                *scope = Scope::Unclear;
            }
        }
    }

    /// `None` for each that is mistyped.
    pub(super) fn addresses(&self) -> impl Iterator<Item = Option<&AnyAddress>> {
        self.mentions.iter().map(|mention| Some(&mention.found.as_ref().ok()?.address))
    }

    /// Whether it names an address of any chain, or tries to.
    pub(super) fn is_any(&self) -> bool {
        !self.mentions.is_empty() || self.of_other_chains > 0
    }
}

fn is_break(c: char) -> bool {
    c.is_whitespace() || DELIMITERS.contains(&c)
}

/// Where a comment starts: right after the address, or with `# `. In `case #AB12` and `order # 5`,
/// the sign numbers something.
fn comment_in(gap: &str) -> Option<usize> {
    let first = gap.len() - gap.trim_start_matches(' ').len();
    gap.match_indices('#').map(|(at, _)| at).find(|&at| {
        let after = gap.get(at + 1..).unwrap_or_default();
        (at == first || after.starts_with(' '))
            && !after.trim_start_matches(' ').starts_with(char::is_numeric)
    })
}

/// Runs of letters and digits, each with the mark that ends it. Of a link to an account, only the
/// address is left. Any other link stays whole.
fn pieces(word: &str) -> Vec<&str> {
    let is_host =
        |host: &str| host.contains('.') && !host.ends_with('.') && host.len() < 2 * SHORTEST;
    let is_link =
        word.contains("://") || word.split_once('/').is_some_and(|(host, _)| is_host(host));
    if !is_link {
        return word.split_inclusive(|c: char| !c.is_ascii_alphanumeric()).collect();
    }
    let end = word.strip_prefix(word.trim_end_matches(is_break)).unwrap_or_default();
    // A link may name the memo too.
    let end = word.find("memo=").and_then(|at| word.get(at..)).unwrap_or(end);
    let runs = word.split(|c: char| !c.is_ascii_alphanumeric());
    let on_own_page = runs.take_while(|run| !OTHER_PAGES.contains(run));
    // The id of a document may look like a mistyped Bitcoin address.
    let is_meant =
        |run: &&str| recognise(run).is_some_and(|one| one.is_ok() || !run.starts_with(['1', '3']));
    let addresses = Vec::from_iter(on_own_page.filter(is_meant));
    match addresses.is_empty() {
        true => vec![word],
        false => addresses.into_iter().flat_map(|address| [address, " "]).chain([end]).collect(),
    }
}

/// `None` unless it was meant as an address of Stellar, Ethereum or Bitcoin.
fn recognise(run: &str) -> Option<Result<EntryKey, String>> {
    if run.len() < SHORTEST || !run.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return None;
    }
    let upper = run.to_ascii_uppercase();
    let error = match Payee::parse(&upper) {
        Ok(Payee { address, muxed_id }) => {
            let scope = muxed_id.map(|id| id.to_string()).into();
            return Some(Ok(EntryKey { address: address.into(), scope }));
        }
        Err(error) => error,
    };
    match Foreign::recognise(run) {
        Some(_) if fails_ethereum_checksum(run) => Some(Err(format!(
            "`{run}` fails its checksum, which is in its capitals, so a character may be mistyped"
        ))),
        Some(one) => {
            Some(Ok(EntryKey { address: AnyAddress::Foreign(one), scope: Scope::Account }))
        }
        None if is_of_another_chain(run) => None,
        // Other text is not quoted: it may be a secret key, or a server's echo of an API key.
        None if is_like_stellar(run) && upper.starts_with(['G', 'C', 'M']) => {
            Some(Err(format!("`{run:.80}` is not an address: {error}")))
        }
        None if is_like_stellar(run) => Some(Err(format!("not a Stellar address: {error}"))),
        None => is_like_foreign(run).then(|| {
            Err(format!(
                "`{run:.8}…` is no Ethereum or Bitcoin address: its length or checksum is wrong"
            ))
        }),
    }
}

/// Base32 in one letter case, but for a few slips. A long word has no digit, and a hash only hex.
fn is_like_stellar(run: &str) -> bool {
    let count = |test: fn(&u8) -> bool| run.bytes().filter(test).count();
    let letters = count(u8::is_ascii_uppercase).max(count(u8::is_ascii_lowercase));
    let digits = count(|byte| (b'2'..=b'7').contains(byte));
    run.len() - letters - digits <= run.len() / 16
        && (digits > 0 || run.len() >= 50 || !run.contains(char::is_lowercase))
        && count(u8::is_ascii_hexdigit) < run.len()
}

fn is_like_foreign(run: &str) -> bool {
    let has_both_cases = run.contains(char::is_lowercase) && run.contains(char::is_uppercase);
    match run.as_bytes() {
        [b'0', b'x' | b'X', ..] => run.len() < 50,
        [b'b' | b'B', b'c' | b'C', b'1', ..] => !run.bytes().all(|byte| byte.is_ascii_hexdigit()),
        [b'1' | b'3', ..] => run.len() <= 36 && has_both_cases,
        _ => false,
    }
}

/// Rightly or wrongly written.
pub(super) fn is_meant_as_an_address(text: &str) -> bool {
    Scan::of(text).is_any() || attempt_in(text).is_some()
}

/// What is wrong with a text that has no address, if it was meant to have one.
pub(super) fn attempt_in(text: &str) -> Option<String> {
    let is_shortened = |word: &str| {
        let rest = word.replace(['…', '.'], "");
        let is_base32 = rest.bytes().all(|byte| matches!(byte, b'A'..=b'Z' | b'2'..=b'7'));
        let is_no_word = rest.len() + 1 < word.len() || rest.contains(char::is_numeric);
        let is_stellar = rest.starts_with(['G', 'C', 'M']) && is_base32 && is_no_word;
        rest.len() >= 8 && (is_stellar || rest.starts_with("0x") || rest.starts_with("bc1"))
    };
    let runs = || text.split(|c: char| !c.is_ascii_alphanumeric());
    let is_address = |run: &str| recognise(run).is_some_and(|found| found.is_ok());
    let is_hidden =
        runs().any(is_address) || text.len() < 200 && is_address(&String::from_iter(runs()));
    let advice = || "write the address whole and by itself, or link to its own page".to_owned();
    let mut words = text.split(is_break).map(trim);
    federation_name_in(text).or_else(|| (is_hidden || words.any(is_shortened)).then(advice))
}

/// Why that is no address, if the text has one.
pub(super) fn federation_name_in(text: &str) -> Option<String> {
    let cause = || format!("not a Stellar address: {}", AddressError::FederationName);
    text.split(is_break).map(trim).any(is_federation_name).then(cause)
}

/// The one address of any chain that a person has pasted, with its memo if they gave one. `None`
/// if the text has other words, or no address at all.
pub(crate) fn typed_key(text: &str) -> Option<Result<EntryKey, String>> {
    let Scan { mut mentions, note, .. } = Scan::of(text);
    let only = mentions.pop().filter(|_| mentions.is_empty() && note.is_empty())?;
    Some(only.found)
}

/// An address as people paste it: in either letter case, broken over lines, or in a link.
pub(crate) fn typed_address(text: &str) -> Result<Payee, AddressError> {
    let joined = text.replace(|c: char| c.is_whitespace() || is_invisible(c), "");
    let address = match *pieces(&joined) {
        [address, " ", _] => address,
        _ => trim(&joined),
    };
    Payee::parse(&address.to_ascii_uppercase())
}
