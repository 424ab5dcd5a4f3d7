//! Prints records for a person, or exports them.

use std::{
    io::{self, BufWriter, IsTerminal, Write},
    num::NonZeroUsize,
    pin::pin,
};

use anyhow::bail;
use clap::{Args, ValueEnum};
use futures_util::{Stream, TryStreamExt};

use super::{report::counted, store::author};
use crate::{
    directory::Order,
    export::{Exported, Format},
    store::{Action, Page, Store, StoreError},
};

const SHOWN: usize = 20;

/// The flags that say how records are printed.
#[derive(Args)]
pub(super) struct ListingFlags {
    /// text shows the newest records first. jsonl, csv and xlsx export the oldest first
    #[arg(long, value_enum, default_value = "text")]
    format: ListingFormat,
    /// The largest number of records to print [default: 20 as text, and otherwise all]
    #[arg(long, value_name = "N")]
    limit: Option<NonZeroUsize>,
}

/// The values of `--format`.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum ListingFormat {
    Text,
    Jsonl,
    Csv,
    Xlsx,
}

impl ListingFlags {
    /// `pages` reads all of a `Page`, however long it is. `describe` words one record. `filters` are
    /// for the change history, each with its name.
    pub(super) async fn print<R: Exported, S>(
        &self,
        noun: &str,
        store: &Store,
        filters: &[(&str, Option<String>)],
        pages: impl FnOnce(Page) -> S,
        describe: fn(&mut dyn Write, &R) -> io::Result<()>,
    ) -> anyhow::Result<()>
    where
        S: Stream<Item = Result<Vec<R>, StoreError>> + Send + 'static,
    {
        let mut out = BufWriter::new(io::stdout());
        let limit = self.limit.map(NonZeroUsize::get);
        let format = match self.format {
            ListingFormat::Text => None,
            ListingFormat::Jsonl => Some(Format::Jsonl),
            ListingFormat::Csv => Some(Format::Csv),
            ListingFormat::Xlsx if io::stdout().is_terminal() => {
                bail!("a workbook is not text, so send it to a file: add > {noun}s.xlsx")
            }
            ListingFormat::Xlsx => Some(Format::Xlsx),
        };
        if let Some(format) = format {
            self.audit(&format!("{noun}s"), format, filters, store).await;
            let page = Page { limit: limit.unwrap_or(usize::MAX), ..Page::ALL };
            let mut file = format.write(pages(page)).await?;
            while let Some(piece) = file.try_next().await? {
                out.write_all(&piece)?;
            }
        } else {
            let page = Page { order: Order::Desc, limit: limit.unwrap_or(SHOWN), cursor: None };
            let mut pages = pin!(pages(page));
            let mut count = 0;
            while let Some(records) = pages.try_next().await? {
                records.iter().try_for_each(|record| describe(&mut out, record))?;
                count += records.len();
            }
            let more = if count == page.limit { "; raise --limit for any older ones" } else { "" };
            writeln!(out, "{}{more}.", counted(count, noun))?;
        }
        Ok(out.flush()?)
    }

    /// The export goes on without a record, since the disk may be full or the user may only read.
    /// Whoever can run a command can read the store without it anyway.
    async fn audit(
        &self,
        name: &str,
        format: Format,
        filters: &[(&str, Option<String>)],
        store: &Store,
    ) {
        let own = [("format", Some(format.to_string())), ("limit", shown(&self.limit))];
        let given =
            own.iter().chain(filters).filter_map(|(name, value)| Some((name, value.as_ref()?)));
        let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish();
        if let Err(error) = store.audit(Action::Export { name, query: &query }, &author(None)).await
        {
            tracing::warn!("this export is not in the change history: {error}");
        }
    }
}

pub(super) fn shown(filter: &Option<impl ToString>) -> Option<String> {
    filter.as_ref().map(ToString::to_string)
}
