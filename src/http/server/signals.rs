//! SIGTERM and Ctrl-C ask the guard to stop, and SIGHUP to read its files again.

use std::io;

/// From now on, a reload that comes while the guard is still starting does not kill it.
pub(crate) fn survive_hangups() -> io::Result<()> {
    #[cfg(unix)]
    drop(tokio::signal::unix::signal(tokio::signal::unix::SignalKind::hangup())?);
    Ok(())
}

/// The signals that the guard listens for.
pub(super) struct Signals {
    #[cfg(unix)]
    streams: [tokio::signal::unix::Signal; 3],
}

#[cfg(unix)]
impl Signals {
    pub(super) fn new() -> io::Result<Self> {
        use tokio::signal::unix::{SignalKind as Kind, signal};
        Ok(Self {
            streams: [
                signal(Kind::terminate())?,
                signal(Kind::interrupt())?,
                signal(Kind::hangup())?,
            ],
        })
    }

    pub(super) async fn until_stop(&mut self, reload: impl Fn()) {
        let [terminate, interrupt, hangup] = &mut self.streams;
        loop {
            tokio::select! {
                _ = terminate.recv() => return,
                _ = interrupt.recv() => return,
                Some(()) = hangup.recv() => reload(),
            }
        }
    }
}

#[cfg(not(unix))]
impl Signals {
    pub(super) fn new() -> io::Result<Self> {
        Ok(Self {})
    }

    pub(super) async fn until_stop(&mut self, _reload: impl Fn()) {
        if tokio::signal::ctrl_c().await.is_err() {
            std::future::pending().await
        }
    }
}
