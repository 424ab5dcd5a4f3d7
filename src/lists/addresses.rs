//! What the rows of a list or a watch file mean.

use anyhow::{bail, ensure};
use foldhash::HashSet;

use super::{
    Purpose,
    archive::Content,
    choice::{Choice, unclear_column},
    column::{
        self, Column, DOMAINS, NAMES, is_for_addresses, refuse_open_quotes, warning_about_comment,
    },
    entry::Scope,
    formats, memo,
    mention::{Scan, attempt_in, is_meant_as_an_address},
    row::{Aside, Familiarity, Heading, MISMATCH, Place, Reader, Row, quoted},
    sides::{Sides, names_bystanders, names_culprits},
    sink::Sink,
};
use crate::policy::Tags;

const NO_ADDRESS: &str = "it has no address";

const SEVERAL: &str = "it is unclear which of its addresses to list; give each a line of its own, \
    or put a # before the note";

/// Reads the rows of one file into a sink.
struct Addresses<'a, 'b> {
    sink: &'a mut Sink<'b>,
    choice: &'a Choice,
    sides: Sides,
    column: Option<Column>,
    /// The last one so far.
    title: Option<Row>,
    /// Why it is no emptied list, if it has no entry.
    emptiness: Option<&'static str>,
}

pub(super) fn read(content: Content<'_>, sink: &mut Sink<'_>) -> anyhow::Result<()> {
    sink.is_blank = matches!(&content, Content::Text(text, _) if text.is_blank());
    let choice = &formats::choice_within(&content, &sink.reading.choice);
    let sides = Sides::new(sink.reading.purpose);
    let mut reader = Addresses { sink, choice, sides, column: None, title: None, emptiness: None };
    formats::read(content, choice, &mut reader)?;

    let Addresses { sink, emptiness, .. } = reader;
    match emptiness {
        Some(cause) if sink.read + sink.of_other_chains == 0 && sink.flaw.is_none() => bail!(cause),
        Some(_) | None => Ok(()),
    }
}

impl Reader for Addresses<'_, '_> {
    fn is_data(&self, text: &str) -> bool {
        is_meant_as_an_address(text)
    }

    fn familiarity(&self, heading: &Heading) -> Familiarity {
        if self.choice.names(heading) {
            return Familiarity::Chosen;
        }
        let key = &*heading.key;
        let is_usual =
            ["name", "status"].contains(&key) || names_bystanders(key) || names_culprits(key);
        (is_usual || is_for_addresses(heading) || memo::is_heading(heading)).into()
    }

    fn progress(&self) -> Option<usize> {
        self.choice.text.is_empty().then_some(self.sink.read + self.sink.of_other_chains)
    }

    fn row(&mut self, headings: &[Heading], row: &Row) -> anyhow::Result<()> {
        self.emptiness.get_or_insert(NO_ADDRESS);
        if !row.has_data(self) {
            self.sides.note_heading(row);
            return self.read_row_without_address(headings, row);
        }
        self.read_row(headings, row).or_else(|refusal| self.sink.dispute(refusal))
    }

    fn aside(&mut self, kind: Aside, row: &Row) -> anyhow::Result<()> {
        let headings = row.as_headings();
        // An emptied list may keep its headings. An error message must not pass for them.
        let is_known = |one: &Heading| {
            self.choice.names(one) || is_for_addresses(one) && one.text.split(' ').count() <= 2
        };
        match kind {
            Aside::Title | Aside::Headings if headings.iter().any(is_known) => {
                self.emptiness = None
            }
            Aside::Title | Aside::Headings => self.emptiness = Some(NO_ADDRESS),
            Aside::Comment => self.sink.report.extend(warning_about_comment(row)),
            Aside::Units | Aside::Totals => {}
        }
        if kind == Aside::Title {
            self.title = Some(row.clone());
        }
        if kind != Aside::Headings {
            self.sides.note_heading(row);
        }
        Ok(())
    }

    fn surroundings(&mut self, headings: &[Heading], row: &Row) -> anyhow::Result<()> {
        for (heading, text) in headings.iter().zip(&row.cells) {
            ensure!(
                !text.lines().any(|line| Scan::of(line).is_leading),
                "the key {} has addresses too; keep one list in a file",
                quoted([&*heading.text])
            );
        }
        memo::refuse_if_apart(headings, row)?;
        self.sides.check(headings, row, "", self.choice)
    }

    fn broken(&mut self, place: &Place) -> anyhow::Result<()> {
        self.sink.flaw(place, "it is not valid JSON")
    }

    fn sheet(&mut self, name: &str, is_hidden: bool) -> anyhow::Result<()> {
        self.column = None;
        self.title = None;
        self.sides.check_sheet(name, is_hidden, self.choice)
    }
}

impl Addresses<'_, '_> {
    fn read_row(&mut self, headings: &[Heading], row: &Row) -> anyhow::Result<()> {
        if !self.choice.admits(headings, row)? {
            self.emptiness = Some("none of its rows has the values that were chosen");
            self.sink.report.warn("some of its rows are not chosen".to_owned());
            return Ok(());
        }
        match self.choice.column_in(headings, &row.place)? {
            None if headings.is_empty() => self.read_line(row),
            chosen => self.read_cells(chosen, headings, row),
        }
    }

    /// Without headings, every address is listed, and the other words are its name.
    fn read_line(&mut self, row: &Row) -> anyhow::Result<()> {
        refuse_open_quotes(row, None)?;
        let text = row.text();
        let mut scan = Scan::of(&text);
        self.drop_comments(&mut scan, row)?;
        if let Some(title) = self.title.as_ref().filter(|title| may_head_columns(title, &scan)) {
            bail!(
                "{}: it is unclear whether it is a title or a heading row; separate headings as the \
                 cells below them are, or remove the line to list every address",
                title.place
            );
        }
        if text.strip_prefix('#').is_some_and(|rest| rest.starts_with(char::is_alphabetic)) {
            return self.sink.flaw(&row.place, "put a space after the # of a comment");
        }
        match scan.mentions.is_empty() {
            true => self.pass_over(&scan, &text, row),
            false => self.add(scan, None, &[], row),
        }
    }

    /// With headings, the addresses are in one column.
    fn read_cells(
        &mut self,
        chosen: Option<usize>,
        headings: &[Heading],
        row: &Row,
    ) -> anyhow::Result<()> {
        let scans = (0..).zip(&row.cells).map(|(at, text)| (at, Scan::of(text)));
        let (mut holding, plain): (Vec<_>, Vec<_>) =
            scans.partition(|(_, scan)| !scan.mentions.is_empty());
        if chosen.is_none() && self.column.is_none() && !holding.is_empty() {
            self.column = Some(Column::first(&holding, headings, &row.place)?);
        }
        let column = chosen.or_else(|| self.column.as_ref()?.among(headings));
        refuse_open_quotes(row, column)?;
        let own = holding.extract_if(.., |(at, _)| Some(*at) == column).next();
        let mut own = own.map(|(_, scan)| scan);
        if let Some(own) = own.as_mut().filter(|own| own.is_leading) {
            self.drop_comments(own, row)?;
        }
        if let Some(flaw) =
            self.check_other_columns(&holding, (column, own.as_ref()), headings, row)?
        {
            return self.sink.flaw(&row.place, flaw);
        }
        if let Some(own) = own {
            let is_memo = |at: usize| headings.get(at).is_some_and(memo::is_heading);
            let others = plain.iter().chain(&holding).filter(|(at, _)| !is_memo(*at));
            let notes = others.map(|(_, scan)| &*scan.note).chain([&*own.note]);
            let words = Vec::from_iter(notes.filter(|note| !note.is_empty())).join(" ");
            return self.add(own, Some(words), headings, row);
        }
        let text = column.map_or_else(|| row.text(), |column| row.cell(column).to_owned());
        let scan = Scan::of(&text);
        // In prose, a passport's number may look like a shortened address.
        let is_prose = chosen.is_some()
            && text.contains(' ')
            && !text.contains(['*', '…'])
            && !text.contains("..");
        match scan.is_any() || !is_prose && attempt_in(&text).is_some() {
            true => self.pass_over(&scan, &text, row),
            false => self.read_row_without_address(headings, row),
        }
    }

    /// `others` have addresses beside the `own` ones of `column`. Gives the row's flaw, if any.
    fn check_other_columns(
        &mut self,
        others: &[(usize, Scan)],
        (column, own): (Option<usize>, Option<&Scan>),
        headings: &[Heading],
        row: &Row,
    ) -> anyhow::Result<Option<&'static str>> {
        let listed = HashSet::from_iter(own.into_iter().flat_map(Scan::addresses));
        let is_clear = column.and_then(|at| headings.get(at)).is_some_and(is_for_addresses);
        for (at, scan) in
            others.iter().filter(|(_, scan)| !scan.addresses().all(|one| listed.contains(&one)))
        {
            let Some(heading) = headings.get(*at).filter(|heading| !heading.text.is_empty()) else {
                return Ok(Some(MISMATCH));
            };
            let is_rival = own.is_none() || column::is_rival(heading, row.cell(*at), scan);
            if self.choice.column.is_some() || is_clear && !is_rival {
                let unread = quoted([&*heading.text]);
                self.sink.report.warn(format!("the addresses in the column {unread} are not read"));
            } else if self.sink.reading.is_lenient && !is_rival {
                return Ok(Some(SEVERAL));
            } else {
                return Err(unclear_column(headings, column.into_iter().chain([*at]), &row.place));
            }
        }
        Ok(None)
    }

    /// Between entries, it may head a part that is meant otherwise, in words that are not known.
    fn read_row_without_address(&mut self, headings: &[Heading], row: &Row) -> anyhow::Result<()> {
        let is_in_table = !row.place.is_value && !headings.is_empty();
        let chosen = self.choice.column_in(headings, &row.place).ok().flatten();
        let column = chosen.or_else(|| self.column.as_ref()?.among(headings));
        let is_headed = column.and_then(|at| headings.get(at)).is_some_and(is_for_addresses);
        let has_text = column.is_some_and(|column| !row.cell(column).is_empty());
        match self.choice.column {
            // Its address may be in a merged cell above.
            _ if self.sink.reading.purpose.has_customers()
                && memo::in_row(headings, row).plain_memo().is_some() =>
            {
                self.sink.flaw(&row.place, "it has a memo, and no address")
            }
            Some(_) if !is_headed || !has_text => Ok(()),
            None if is_in_table && !has_text => self.sink.report.skip(&row.place, NO_ADDRESS),
            Some(_) | None => self.sink.flaw(&row.place, NO_ADDRESS),
        }
    }

    /// For the `scan` of a `text` that has no address of a chain that the guard knows.
    fn pass_over(&mut self, scan: &Scan, text: &str, row: &Row) -> anyhow::Result<()> {
        if scan.of_other_chains == 0 {
            return self.sink.flaw(&row.place, attempt_in(text).as_deref().unwrap_or(NO_ADDRESS));
        }
        self.sink.of_other_chains += 1;
        Ok(())
    }

    /// A column names the entries, or else the row's other `words`, or else the scan's.
    fn add(
        &mut self,
        mut scan: Scan,
        words: Option<String>,
        headings: &[Heading],
        row: &Row,
    ) -> anyhow::Result<()> {
        let reading = self.sink.reading;
        self.sides.check(headings, row, &scan.note, self.choice)?;
        let may_be_prose = self.choice.column.is_some() && reading.purpose != Purpose::Allow;
        if !may_be_prose && scan.mentions.iter().any(|mention| mention.follows_words) {
            return self.sink.flaw(&row.place, SEVERAL);
        }
        let scope = memo::in_row(headings, row);
        // Without it, the entry may allow every customer of an exchange.
        if reading.purpose == Purpose::Allow && scope == Scope::Account {
            let is_noted = row.filled().any(memo::is_mentioned_in);
            scan.doubt_memos(|one| is_noted || headings.is_empty() && one.precedes_a_number);
        }
        let name = column::under(NAMES, headings, row).or(words.as_deref()).unwrap_or(&scan.note);
        let domain = column::under(DOMAINS, headings, row).unwrap_or_default();
        // To skip an unclear memo in somebody else's list would let its customer through.
        let needs_memo = reading.purpose.has_customers() && !reading.is_lenient;
        for mention in scan.mentions {
            match mention.found.map(|key| key.within(&scope)) {
                Ok(key) if key.scope == Scope::Unclear && needs_memo => {
                    self.sink.flaw(&row.place, memo::UNCLEAR)?
                }
                Ok(key) => self.sink.add(key, [name, domain], &Tags::default())?,
                Err(cause) => self.sink.flaw(&row.place, cause)?,
            }
        }
        Ok(())
    }

    /// In prose, a `#` need not start a comment.
    fn drop_comments(&mut self, scan: &mut Scan, row: &Row) -> anyhow::Result<()> {
        if !scan.drop_comments() {
            return Ok(());
        }
        if self.choice.column.is_some() {
            return self
                .sink
                .flaw(&row.place, "it is unclear whether to list the address after its #");
        }
        self.sink.report.warn(format!("the address in the comment on {} is not read", row.place));
        Ok(())
    }
}

/// Whether a title may be headings that are separated in some other way than the `line` below.
fn may_head_columns(title: &Row, line: &Scan) -> bool {
    let text = format!("{:.200}", title.cell(0)).to_lowercase();
    let has = |words: [&str; 2]| words.iter().any(|word| text.contains(word));
    line.mentions.iter().skip(1).any(|mention| !mention.follows_words)
        || has(["memo", "status"]) && has(["address", "wallet"])
}
