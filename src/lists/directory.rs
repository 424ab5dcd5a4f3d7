//! What the rows of a directory file mean. Each is a Stellar address with its own tags.

use anyhow::ensure;

use super::{
    archive::Content,
    choice::Choice,
    column::{DOMAINS, NAMES, is_for_addresses, refuse_open_quotes, under, warning_about_comment},
    entry::EntryKey,
    formats,
    mention::{Scan, attempt_in, is_meant_as_an_address},
    row::{Aside, Familiarity, Heading, MISMATCH, Place, Reader, Row, trim},
    sink::Sink,
};
use crate::policy::{KNOWN_TAGS, Tags, category, misspelt_tag};

const FORMAT: &str = "a directory needs columns or keys named `address` and `tags`, and plain \
    addresses belong in --list TAG=FILE";

/// Reads the rows of one file into a sink.
struct Entries<'a, 'b>(&'a mut Sink<'b>);

pub(super) fn read(content: Content<'_>, sink: &mut Sink<'_>) -> anyhow::Result<()> {
    formats::read(content, &Choice::default(), &mut Entries(sink))
}

impl Reader for Entries<'_, '_> {
    fn is_data(&self, text: &str) -> bool {
        is_meant_as_an_address(text)
    }

    fn familiarity(&self, heading: &Heading) -> Familiarity {
        (is_for_addresses(heading) || is_for_tags(heading)).into()
    }

    fn progress(&self) -> Option<usize> {
        Some(self.0.read)
    }

    fn row(&mut self, headings: &[Heading], row: &Row) -> anyhow::Result<()> {
        refuse_open_quotes(row, None)?;
        let (key, tags) = match entry(headings, row) {
            Ok(entry) => entry,
            Err(cause) => return self.0.flaw(&row.place, cause),
        };
        let is_known = |tag: &&str| KNOWN_TAGS.contains(tag) || category::ALL.contains(tag);
        for tag in tags.iter().filter(|tag| !is_known(tag)) {
            self.0.report.warn(format!("no built-in policy acts on the tag {tag:?}"));
        }
        let texts = [NAMES, DOMAINS].map(|keys| under(keys, headings, row).unwrap_or_default());
        self.0.add(key, texts, &tags)
    }

    fn aside(&mut self, _: Aside, row: &Row) -> anyhow::Result<()> {
        self.0.report.extend(warning_about_comment(row));
        Ok(())
    }

    fn surroundings(&mut self, _: &[Heading], row: &Row) -> anyhow::Result<()> {
        ensure!(!row.has_data(self), "{}: an entry cannot hold others", row.place);
        Ok(())
    }

    fn broken(&mut self, place: &Place) -> anyhow::Result<()> {
        self.0.flaw(place, "it is not valid JSON")
    }
}

fn entry(headings: &[Heading], row: &Row) -> Result<(EntryKey, Tags), String> {
    let columns = (0..).zip(headings).filter(|(_, heading)| is_for_addresses(heading));
    let (column, _) = columns.min_by_key(|(_, one)| !one.key.contains("address")).ok_or(FORMAT)?;
    let text = row.cell(column);
    let mut mentions = Scan::of(text).mentions.into_iter();
    let key = match (mentions.next(), mentions.next()) {
        (Some(only), None) => only.found?,
        (Some(_), Some(_)) => return Err("it has several addresses".to_owned()),
        (None, _) => return Err(attempt_in(text).unwrap_or("it has no address".to_owned())),
    };
    if key.address.stellar().is_none() {
        return Err("not a Stellar address; other chains belong in --list TAG=FILE".to_owned());
    }
    // A stray delimiter moves the tags out of their column.
    let width = headings.iter().rposition(|one| !one.text.is_empty()).map_or(0, |last| last + 1);
    let has_surplus = row.cells.iter().skip(width).any(|text| !text.is_empty());
    if has_surplus || under(DOMAINS, headings, row).is_some_and(|one| KNOWN_TAGS.contains(&one)) {
        return Err(MISMATCH.to_owned());
    }
    let cells = headings.iter().zip(&row.cells).filter(|(heading, _)| is_for_tags(heading));
    let texts = Vec::from_iter(cells.map(|(_, text)| text.as_str()));
    if texts.is_empty() {
        return Err(format!("it has no tags; {FORMAT}"));
    }
    Ok((key, tags(&texts.join("\n"))?))
}

fn is_for_tags(Heading { key, .. }: &Heading) -> bool {
    key.ends_with("tags") || ["tag", "category", "categories"].contains(&&**key)
}

/// However they are separated. ` # ` starts a comment, and `#12` does not.
fn tags(text: &str) -> Result<Tags, String> {
    let lines = text.lines().filter_map(|line| line.split(" # ").next());
    let text = Vec::from_iter(lines.flat_map(str::split_whitespace)).join(" ").to_lowercase();
    if text.contains("system.object[]") {
        return Err("PowerShell wrote a type's name for the tags; join them with -join".to_owned());
    }
    let joined =
        text.replace("memo required", "memo-required").replace("memo_required", "memo-required");
    let tags: Tags = joined.split(|c| " ,;:.|/+&#()[]{}\"'".contains(c)).map(trim).collect();
    for tag in tags.iter() {
        if let Some(meant) = misspelt_tag(tag) {
            return Err(format!("unknown tag {tag:?}; did you mean `{meant}`?"));
        }
        if matches!(tag, "no" | "not" | "non") {
            return Err(format!("a tag cannot be negated with `{tag}`; leave it out"));
        }
    }
    Ok(tags)
}
