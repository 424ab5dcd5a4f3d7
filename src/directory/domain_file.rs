//! The operator's own file of blocked domains.

use std::{
    fmt,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, ensure};
use arc_swap::ArcSwap;

use super::{Domains, domains::domain};
use crate::support::{sync::blocking, text, watched_file::WatchedFile};

/// The file that `--blocked-domains` names, with the domains last read from it.
pub(super) struct DomainFile {
    path: PathBuf,
    pub(super) file: WatchedFile,
    pub(super) domains: ArcSwap<Domains>,
}

impl DomainFile {
    pub(super) async fn open(path: &Path) -> anyhow::Result<Self> {
        let file = Self {
            path: path.to_owned(),
            file: WatchedFile::new(path),
            domains: ArcSwap::default(),
        };
        file.read().await.with_context(|| format!("cannot use {file}"))?;
        Ok(file)
    }

    /// On failure, the last good data stays.
    pub(super) async fn read(&self) -> anyhow::Result<()> {
        self.file.mark().await;
        let path = self.path.clone();
        let domains = Arc::new(blocking(move || parse(&text::read(&path)?.content)).await?);
        let has_changed = self.domains.swap(Arc::clone(&domains)) != domains;
        match domains.len() {
            _ if !has_changed => {}
            0 => tracing::warn!("{self} have been emptied"),
            domains => tracing::info!(domains, "read {self}"),
        }
        Ok(())
    }
}

pub(super) fn parse(content: &str) -> anyhow::Result<Domains> {
    let mut names = Vec::new();
    for (number, line) in (1..).zip(content.lines()) {
        let content = line.split('#').next().unwrap_or_default();
        let cells = content.split(|c: char| c.is_whitespace() || ",;\"'".contains(c));
        let mut cells = cells.filter(|cell| !cell.is_empty()).peekable();
        // A hosts file puts an address first.
        cells.next_if(|cell| ["0.0.0.0", "127.0.0.1"].contains(cell));
        let is_heading = |cell: &str| cell.trim_end_matches('s').eq_ignore_ascii_case("domain");
        let Some(first) = cells.next().filter(|c| !c.starts_with("//") && !is_heading(c)) else {
            continue;
        };
        let name = host(first).with_context(|| {
            format!("line {number} is not a domain; write one a line, as in phishing.example")
        })?;
        ensure!(
            cells.all(|cell| host(cell).is_none_or(|other| other == name || is_numeric(&other))),
            "line {number} has several domains; write one a line, and a note after a #"
        );
        names.push(name);
    }
    Ok(names.into_iter().collect())
}

/// People paste links and wildcards.
fn host(cell: &str) -> Option<Box<str>> {
    let rest = cell.split_once("://").map_or(cell, |(_, rest)| rest);
    domain(rest.split(['/', ':', '?']).next()?.trim_start_matches('*'))
}

/// A date or an amount in a further column.
fn is_numeric(name: &str) -> bool {
    !name.contains(char::is_alphabetic)
}

impl fmt::Display for DomainFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the blocked domains in {}", self.path.display())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_people_paste_is_read_and_the_rest_is_placed() {
        let file = "Domain,Added\n# ours\n\"A.example\",1.2.2026\n\nhttps://b.example/x # new\n*.c.example\n0.0.0.0 d.example";
        let names = ["a.example", "b.example", "c.example", "d.example"];
        assert_eq!(parse(file).unwrap().iter().collect::<Vec<_>>(), names);
        assert_eq!(parse("").unwrap().len(), 0);
        for bad in ["a.example\ncom", "a.example\nb.example, c.example", "\n<html>"] {
            assert!(parse(bad).unwrap_err().to_string().starts_with("line 2"), "{bad}");
        }
    }
}
