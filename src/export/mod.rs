//! Records of any kind as a file.

mod csv;
mod xlsx;

use std::{future::ready, io, pin::pin};

use bytes::Bytes;
use futures_util::{Stream, StreamExt, TryStreamExt, stream, stream::BoxStream};
use serde::Serialize;
use serde_json::Value;

pub(crate) use self::xlsx::Cell;
use self::xlsx::Workbook;
use crate::{
    store::StoreError,
    support::sync::{blocking, compute},
};

/// A kind of record that can be exported. In JSON Lines, it is as the admin API gives it.
pub(crate) trait Exported: Serialize + Send + 'static {
    /// Names the sheet, and in lower case the file.
    const TITLE: &str;
    /// Each with its width, in characters.
    const SHEET_COLUMNS: &[(&str, u16)];

    fn csv_columns() -> impl Iterator<Item = &'static str> {
        Self::SHEET_COLUMNS.iter().map(|(name, _)| *name)
    }

    fn csv_row(&self) -> io::Result<Vec<String>>;

    fn sheet_rows(&self) -> impl Iterator<Item = impl IntoIterator<Item = Option<Cell>>>;
}

/// A file on its way, piece by piece.
pub(crate) type FilePieces = BoxStream<'static, io::Result<Bytes>>;

/// The file formats of an export.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::Display)]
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
        "an Excel sheet has room for {} rows; choose a shorter period, or export CSV",
        xlsx::MAX_ROWS
    )]
    TooManyRows,
    #[error("the workbook cannot be written in the folder for temporary files (TMPDIR): {0:#}")]
    Workbook(anyhow::Error),
}

impl Format {
    /// A workbook is finished before its first piece. The others are written as they are read.
    pub(crate) async fn write<R: Exported>(
        self,
        pages: impl Stream<Item = Result<Vec<R>, StoreError>> + Send + 'static,
    ) -> Result<FilePieces, ExportError> {
        let (heading, line): (_, fn(&R) -> _) = match self {
            Self::Jsonl => (Ok(Vec::new()), json_line),
            Self::Csv => (csv::heading::<R>(), csv::line),
            Self::Xlsx => return workbook(pages).await,
        };
        let lines = pages.map_err(io::Error::other).and_then(move |page| {
            compute(move || Ok(page.iter().map(line).collect::<io::Result<Vec<_>>>()?.concat()))
        });
        Ok(stream::once(ready(heading)).chain(lines).map_ok(Bytes::from).boxed())
    }
}

/// One field of a record's JSON, for a cell of CSV.
pub(crate) fn field_text(record: &Value, name: &str) -> String {
    match record.get(name) {
        None | Some(Value::Null) => String::new(),
        Some(Value::String(text)) => text.clone(),
        Some(other) => other.to_string(),
    }
}

fn json_line(record: &impl Serialize) -> io::Result<Vec<u8>> {
    Ok((serde_json::to_string(record)? + "\n").into_bytes())
}

async fn workbook<R: Exported>(
    pages: impl Stream<Item = Result<Vec<R>, StoreError>>,
) -> Result<FilePieces, ExportError> {
    let failed = ExportError::Workbook;
    let mut pages = pin!(pages);
    let mut book = blocking(Workbook::new::<R>).await.map_err(failed)?;
    while let Some(page) = pages.try_next().await? {
        let longer = blocking(move || book.with(&page)).await.map_err(failed)?;
        book = longer.ok_or(ExportError::TooManyRows)?;
    }
    Ok(xlsx::pieces(blocking(|| book.save()).await.map_err(failed)?))
}
