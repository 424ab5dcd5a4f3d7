//! Content of any size that can be read more than once, in little memory.

use std::{
    fs::File,
    io::{self, Cursor, Read, Seek, SeekFrom, Write},
    mem,
    path::Path,
};

use super::sync::compute;

/// Content up to this size needs no temporary file.
const IN_MEMORY: usize = 4 << 20;

/// The most that is kept in memory where no temporary file can be made.
const WITHOUT_A_FILE: usize = 256 << 20;

/// A file, or the bytes of a download or an upload.
pub(crate) enum Spool {
    Memory(Cursor<Vec<u8>>),
    File(File),
}

/// Collects a `Spool` piece by piece. Its caller bounds the size.
#[derive(Default)]
pub(crate) struct SpoolWriter {
    buffer: Vec<u8>,
    file: Option<File>,
    lacks_a_file: bool,
    len: usize,
}

impl Spool {
    /// A pipe can be read only once, so it is read into memory.
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        let mut file = File::open(path)?;
        if file.metadata()?.is_file() {
            return Ok(Self::File(file));
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes)?;
        Ok(bytes.into())
    }
}

impl From<Vec<u8>> for Spool {
    fn from(bytes: Vec<u8>) -> Self {
        Self::Memory(Cursor::new(bytes))
    }
}

impl Read for Spool {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Memory(bytes) => bytes.read(buffer),
            Self::File(file) => file.read(buffer),
        }
    }
}

impl Seek for Spool {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        match self {
            Self::Memory(bytes) => bytes.seek(position),
            Self::File(file) => file.seek(position),
        }
    }
}

impl SpoolWriter {
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) async fn push(&mut self, piece: &[u8]) -> io::Result<()> {
        self.buffer.extend_from_slice(piece);
        self.len += piece.len();
        if self.buffer.len() > if self.lacks_a_file { WITHOUT_A_FILE } else { IN_MEMORY } {
            let mut this = mem::take(self);
            *self = compute(move || this.write_out().map(|()| this)).await?;
        }
        Ok(())
    }

    pub(crate) async fn finish(self) -> io::Result<Spool> {
        let Some(mut file) = self.file else { return Ok(self.buffer.into()) };
        compute(move || {
            file.write_all(&self.buffer)?;
            file.rewind()?;
            Ok(Spool::File(file))
        })
        .await
    }

    fn write_out(&mut self) -> io::Result<()> {
        let mut file = match self.file.take().map_or_else(tempfile::tempfile, Ok) {
            Ok(file) => file,
            Err(error) if mem::replace(&mut self.lacks_a_file, true) => return Err(error),
            Err(_) => return Ok(()),
        };
        file.write_all(&self.buffer)?;
        self.buffer.clear();
        self.file = Some(file);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn only_large_content_goes_to_a_file_and_all_of_it_comes_back() {
        for (size, is_in_a_file) in [(IN_MEMORY, false), (2 * IN_MEMORY + 5, true)] {
            let content = Vec::from_iter((0..size).map(|n| (n % 251) as u8));
            let mut writer = SpoolWriter::default();
            for piece in content.chunks(1 << 20) {
                writer.push(piece).await.unwrap();
            }
            let (mut spool, mut read) = (writer.finish().await.unwrap(), Vec::new());
            spool.read_to_end(&mut read).unwrap();
            assert!(read == content);
            assert_eq!(matches!(spool, Spool::File(_)), is_in_a_file);
        }
    }
}
