//! Content of any size that can be read more than once, in little memory.

use std::{
    fs::File,
    io::{self, Cursor, Read, Seek, Write},
    path::Path,
};

use bytes::Bytes;
use tempfile::SpooledTempFile;

use super::sync::compute;

/// Content up to this size needs no temporary file.
const IN_MEMORY: usize = 4 << 20;

/// The most that is kept in memory where no temporary file can be made.
const WITHOUT_A_FILE: usize = 256 << 20;

/// A file, or the bytes of a download or an upload.
pub(crate) type Spool = Box<dyn Rereadable>;

/// What a `Spool` can do.
pub(crate) trait Rereadable: Read + Seek + Send + Sync {}

impl<T: Read + Seek + Send + Sync> Rereadable for T {}

/// A pipe can be read only once, so it is read into memory.
pub(crate) fn open(path: &Path) -> io::Result<Spool> {
    let mut file = File::open(path)?;
    if file.metadata()?.is_file() {
        return Ok(Box::new(file));
    }
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes)?;
    Ok(Box::new(Cursor::new(bytes)))
}

/// Collects a `Spool` off the threads that serve payments. Its caller bounds the size.
pub(crate) struct SpoolWriter {
    file: SpooledTempFile,
    pub(crate) len: usize,
}

impl SpoolWriter {
    pub(crate) async fn new() -> Self {
        let has_a_folder = compute(|| tempfile::tempfile().is_ok()).await;
        let in_memory = if has_a_folder { IN_MEMORY } else { WITHOUT_A_FILE };
        Self { file: SpooledTempFile::new(in_memory), len: 0 }
    }

    pub(crate) async fn with(mut self, piece: Bytes) -> io::Result<Self> {
        self.len += piece.len();
        compute(move || self.file.write_all(&piece).map(|()| self)).await
    }

    pub(crate) fn finish(mut self) -> io::Result<Spool> {
        self.file.rewind()?;
        Ok(Box::new(self.file))
    }
}
