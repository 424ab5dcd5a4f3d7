//! Decisions as a file.

mod csv;
mod xlsx;

use std::{future::ready, io, pin::pin};

use bytes::Bytes;
use futures_util::{Stream, StreamExt, TryStreamExt, stream, stream::BoxStream};

use self::xlsx::Workbook;
use super::Record;
use crate::{
    store::StoreError,
    support::sync::{blocking, compute},
    transaction::{Described, Description, Payee},
};

/// Stands between the values of a cell that has several.
const SEPARATOR: &str = "; ";

/// A file on its way, piece by piece.
pub(crate) type Pieces = BoxStream<'static, io::Result<Bytes>>;

/// The file formats of an export.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Format {
    Jsonl,
    Csv,
    Xlsx,
}

/// Why an export cannot begin.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ExportError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(
        "an Excel sheet has room for {} transfers; choose a shorter period, or export CSV",
        xlsx::MAX_ROWS
    )]
    TooManyRows,
    #[error("the workbook cannot be written in the folder for temporary files (TMPDIR): {0:#}")]
    Workbook(anyhow::Error),
}

impl Format {
    /// A workbook is finished before its first piece. The others are written as they are read.
    pub(crate) async fn write(
        self,
        pages: impl Stream<Item = Result<Vec<Described<Record>>, StoreError>> + Send + 'static,
    ) -> Result<Pieces, ExportError> {
        let (heading, line): (_, fn(&_) -> _) = match self {
            Self::Jsonl => (Ok(Vec::new()), json_line),
            Self::Csv => (csv::heading(), csv::line),
            Self::Xlsx => return workbook(pages).await,
        };
        let lines = pages.map_err(io::Error::other).and_then(move |page| {
            compute(move || Ok(page.iter().map(line).collect::<io::Result<Vec<_>>>()?.concat()))
        });
        Ok(stream::once(ready(heading)).chain(lines).map_ok(Bytes::from).boxed())
    }
}

fn json_line(record: &Described<Record>) -> io::Result<Vec<u8>> {
    Ok((serde_json::to_string(record)? + "\n").into_bytes())
}

async fn workbook(
    pages: impl Stream<Item = Result<Vec<Described<Record>>, StoreError>>,
) -> Result<Pieces, ExportError> {
    let failed = ExportError::Workbook;
    let (mut pages, mut book) = (pin!(pages), blocking(Workbook::new).await.map_err(failed)?);
    while let Some(page) = pages.try_next().await? {
        if !book.has_room_for(&page) {
            return Err(ExportError::TooManyRows);
        }
        book = blocking(move || book.with(&page)).await.map_err(failed)?;
    }
    Ok(xlsx::pieces(blocking(|| book.save()).await.map_err(failed)?))
}

/// What tells a payee's customers apart: its muxed id, or else the transaction's memo.
fn memo_for(payee: Option<Payee>, description: &Description) -> String {
    let muxed_id = payee.and_then(|payee| payee.muxed_id).map(|id| id.to_string());
    muxed_id.or_else(|| description.memo.clone()).unwrap_or_default()
}
