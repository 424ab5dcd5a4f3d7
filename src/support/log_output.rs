//! Where a serving guard writes its log, without ever waiting for whoever reads it.
//!
//! A line is written at once while stderr has room, so it is out before its transaction is sent.
//! When a pipe is full, lines wait in memory for a thread of their own, and past a limit they are
//! dropped and counted.
//!
//! tracing-appender queues every line, so a crash would lose the lines of payments that were sent.

use std::{
    fs::File,
    io::{self, Write},
    mem,
    sync::{
        Arc, Condvar, Mutex, PoisonError,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

use super::sync::lock;

/// About 40,000 decisions.
const MAX_BACKLOG: usize = 8 << 20;

/// What a pipe that reports room is sure to take without blocking: `PIPE_BUF`.
const SAFE_WRITE: usize = if cfg!(target_os = "linux") { 4096 } else { 512 };

/// For the whole process, since the log starts before any metrics exist.
static UNCOUNTED_DROPS: AtomicU64 = AtomicU64::new(0);

/// A destination for log lines whose writes do not wait for a reader.
pub(crate) struct LogOutput {
    file: File,
    /// A regular file has no reader to wait for.
    is_regular: bool,
    state: Mutex<State>,
    changed: Condvar,
}

/// The lines that are not out yet.
#[derive(Default)]
struct State {
    backlog: Vec<u8>,
    /// The size of what the thread has taken from `backlog`, and is writing.
    writing: usize,
    /// Since the log last caught up.
    dropped: u64,
}

impl State {
    fn waiting(&self) -> usize {
        self.backlog.len() + self.writing
    }
}

impl LogOutput {
    pub(crate) fn stderr() -> io::Result<Arc<Self>> {
        #[cfg(unix)]
        let stderr = std::os::fd::AsFd::as_fd(&io::stderr()).try_clone_to_owned()?;
        #[cfg(windows)]
        let stderr =
            std::os::windows::io::AsHandle::as_handle(&io::stderr()).try_clone_to_owned()?;
        Self::start(stderr.into())
    }

    fn start(file: File) -> io::Result<Arc<Self>> {
        let is_regular = file.metadata().is_ok_and(|file| file.is_file());
        let output =
            Arc::new(Self { file, is_regular, state: Mutex::default(), changed: Condvar::new() });
        let for_thread = Arc::clone(&output);
        thread::Builder::new().name("log".to_owned()).spawn(move || for_thread.write_backlog())?;
        Ok(output)
    }

    /// Returns once every line is out, or after `limit`.
    pub(crate) fn wait_until_written(&self, limit: Duration) {
        drop(
            self.changed.wait_timeout_while(lock(&self.state), limit, |state| state.waiting() > 0),
        );
    }

    fn add(&self, line: &[u8]) {
        let mut state = lock(&self.state);
        let rest = match state.waiting() {
            0 => self.write_while_there_is_room(line, false),
            waiting if waiting + line.len() <= MAX_BACKLOG => line,
            _ => {
                state.dropped += 1;
                UNCOUNTED_DROPS.fetch_add(1, Relaxed);
                return;
            }
        };
        if !rest.is_empty() {
            state.backlog.extend_from_slice(rest);
            self.changed.notify_all();
        }
    }

    /// Gives back what there was no room for. A failed write has nowhere to be reported.
    fn write_while_there_is_room<'a>(&self, mut text: &'a [u8], may_wait: bool) -> &'a [u8] {
        let most = if self.is_regular { usize::MAX } else { SAFE_WRITE };
        while !text.is_empty() && (self.is_regular || has_room(&self.file, may_wait)) {
            let (piece, rest) = text.split_at(text.len().min(most));
            (&self.file).write_all(piece).ok();
            text = rest;
        }
        text
    }

    /// Never returns.
    fn write_backlog(&self) {
        loop {
            let waited = self.changed.wait_while(lock(&self.state), |s| s.backlog.is_empty());
            let mut state = waited.unwrap_or_else(PoisonError::into_inner);
            let lines = mem::take(&mut state.backlog);
            state.writing = lines.len();
            drop(state);

            // In pieces, since whoever made the pipe may have made it non-blocking.
            self.write_while_there_is_room(&lines, true);

            let mut state = lock(&self.state);
            state.writing = 0;
            let dropped = if state.backlog.is_empty() { mem::take(&mut state.dropped) } else { 0 };
            drop(state);
            if dropped > 0 {
                tracing::warn!(dropped, "log lines were lost, because stderr was read too slowly");
            }
            self.changed.notify_all();
        }
    }
}

/// Each call must bring whole lines, as tracing's formatters do.
impl Write for &LogOutput {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.add(line);
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// How many lines have been dropped since the last call.
pub(super) fn take_dropped_lines() -> u64 {
    UNCOUNTED_DROPS.swap(0, Relaxed)
}

#[cfg(unix)]
fn has_room(file: &File, may_wait: bool) -> bool {
    use rustix::{
        event::{PollFd, PollFlags, Timespec, poll},
        io::retry_on_intr,
    };
    let mut files = [PollFd::new(file, PollFlags::OUT)];
    let timeout = (!may_wait).then(Timespec::default);
    // If it cannot be asked, only the thread may risk a write.
    retry_on_intr(|| poll(&mut files, timeout.as_ref())).map_or(may_wait, |ready| ready > 0)
}

/// It cannot be asked, so the thread writes every line.
#[cfg(not(unix))]
fn has_room(_: &File, may_wait: bool) -> bool {
    may_wait
}

#[cfg(test)]
#[cfg(unix)]
mod tests {
    use std::{
        io::{BufRead, BufReader},
        os::fd::OwnedFd,
    };

    use super::*;

    #[test]
    fn an_unread_pipe_loses_only_the_last_lines_and_counts_them() {
        for is_non_blocking in [false, true] {
            let (reader, writer) = io::pipe().unwrap();
            rustix::io::ioctl_fionbio(&writer, is_non_blocking).unwrap();
            overfill_and_read(reader, writer);
        }
    }

    fn overfill_and_read(reader: io::PipeReader, writer: io::PipeWriter) {
        let output = LogOutput::start(OwnedFd::from(writer).into()).unwrap();
        let line = |number: usize| format!("{number:09999}\n");
        output.add(line(0).as_bytes());
        assert_eq!(lock(&output.state).waiting(), 0, "with room, a line is out at once");
        (1..2000).for_each(|number| output.add(line(number).as_bytes()));

        let dropped = usize::try_from(lock(&output.state).dropped).unwrap();
        assert!((1..=2000 - MAX_BACKLOG / 10_000).contains(&dropped), "{dropped}");
        let mut lines = BufReader::new(reader).lines().map(|line| line.unwrap() + "\n");
        assert!(lines.by_ref().take(2000 - dropped).eq((0..2000 - dropped).map(line)));
        output.wait_until_written(Duration::from_mins(1));
        output.add(b"again\n");
        assert_eq!(lines.next().unwrap(), "again\n");
    }
}
