//! A file's text as a stream of UTF-8, within a limit on its size and on each line's.

use std::{
    io::{self, BufRead, BufReader, Cursor, Read},
    mem::take,
};

use anyhow::ensure;
use encoding_rs::UTF_8;
use encoding_rs_io::DecodeReaderBytesBuilder;
use memchr::{memchr, memchr2};

/// How much of a file's start tells its format.
const SAMPLE: usize = 64 << 10;

/// A line, a row or a JSON object. The record of the largest transaction fits.
pub(super) const LONGEST_ROW: usize = 2 << 20;

/// Empty lines take no memory, but a small archive could hold a billion.
const MAX_LINES: usize = 10_000_000;

/// Text whose start has been read.
pub(super) struct Text<'a> {
    /// It may end inside a line.
    pub(super) start: String,
    all: Box<dyn Read + 'a>,
    largest: u64,
}

/// A file is blank while it is being written again, and after a failed download.
#[derive(Debug, thiserror::Error)]
#[error("it has no content; for a list that is meant to be empty, put a # comment in it")]
pub(crate) struct Blank;

/// Fails once more than `largest` bytes have come.
pub(super) struct Limited<R> {
    inner: R,
    largest: u64,
    count: u64,
}

/// Lines that end in any of the three usual ways.
pub(super) struct Lines<'a> {
    text: BufReader<Limited<Box<dyn Read + 'a>>>,
    line: Vec<u8>,
    /// Of the line that was read last.
    pub(super) number: usize,
    pub(super) longest: usize,
    is_after_return: bool,
}

impl<'a> Text<'a> {
    /// UTF-8, unless a byte-order mark says UTF-16. A stray byte becomes U+FFFD.
    pub(super) fn new(bytes: impl Read + 'a, largest: u64) -> io::Result<Self> {
        let mut decoder = DecodeReaderBytesBuilder::new();
        let mut rest = decoder.encoding(Some(UTF_8)).bom_override(true).build(bytes);
        let mut sample = Vec::with_capacity(SAMPLE);
        Read::take(&mut rest, SAMPLE as u64).read_to_end(&mut sample)?;
        let start = String::from_utf8_lossy(&sample).into_owned();
        Ok(Self { start, all: Box::new(Cursor::new(sample).chain(rest)), largest })
    }

    /// For a format that has a limit of its own.
    pub(super) fn up_to(self, largest: u64) -> Self {
        Self { largest, ..self }
    }

    pub(super) fn is_blank(&self) -> bool {
        self.start.trim().is_empty()
    }

    /// Those of its start, trimmed, that are neither empty nor a comment.
    pub(super) fn first_lines(&self) -> impl Iterator<Item = &str> {
        let lines = self.start.split(['\r', '\n']).map(str::trim);
        // A table may number its rows as `#12`, under the heading `#`.
        let is_row = |rest: &str| rest.starts_with(|c: char| c.is_numeric() || ",;\t".contains(c));
        lines.filter(move |line| {
            !line.is_empty() && !is_comment(line) || line.strip_prefix('#').is_some_and(is_row)
        })
    }

    pub(super) fn first_line(&self) -> &str {
        self.first_lines().next().unwrap_or_default()
    }

    pub(super) fn reader(self) -> BufReader<Limited<Box<dyn Read + 'a>>> {
        BufReader::with_capacity(SAMPLE, Limited::new(self.all, self.largest))
    }

    pub(super) fn lines(self) -> Lines<'a> {
        let text = self.reader();
        Lines { text, line: Vec::new(), number: 0, longest: LONGEST_ROW, is_after_return: false }
    }
}

/// A file that is copied from a chat may keep its code fence.
pub(super) fn is_comment(line: &str) -> bool {
    ["#", "//", "```"].iter().any(|mark| line.starts_with(mark))
}

impl<R> Limited<R> {
    pub(super) fn new(inner: R, largest: u64) -> Self {
        Self { inner, largest, count: 0 }
    }
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.count += count as u64;
        if self.count > self.largest {
            let size = self.largest >> 20;
            let cause = format!("it holds over {size} MiB, which is the most for its format");
            return Err(io::Error::other(cause));
        }
        Ok(count)
    }
}

impl Lines<'_> {
    /// With its number.
    pub(super) fn next(&mut self) -> anyhow::Result<Option<(usize, &str)>> {
        self.line.clear();
        self.number += 1;
        ensure!(self.number <= MAX_LINES, "it has over {MAX_LINES} lines");
        if take(&mut self.is_after_return) && self.text.fill_buf()?.starts_with(b"\n") {
            self.text.consume(1);
        }
        loop {
            let available = self.text.fill_buf()?;
            if available.is_empty() && self.line.is_empty() {
                return Ok(None);
            }
            let end = memchr2(b'\r', b'\n', available).unwrap_or(available.len());
            let (piece, rest) = available.split_at(end);
            let terminator = rest.first().copied();
            self.line.extend_from_slice(piece);
            self.text.consume(end + usize::from(terminator.is_some()));
            let size = self.longest >> 20;
            ensure!(self.line.len() <= self.longest, "line {} has over {size} MiB", self.number);
            if terminator.is_some() || end == 0 {
                self.is_after_return = terminator == Some(b'\r');
                break;
            }
        }
        let is_text = memchr(0, &self.line).is_none();
        ensure!(is_text, "line {} is not text in UTF-8; unpack it, or save it so", self.number);
        // DOS programs end a file with 0x1A, and joined files keep their byte-order marks.
        Ok(Some((self.number, str::from_utf8(&self.line)?.trim_matches(['\u{1a}', '\u{feff}']))))
    }
}
