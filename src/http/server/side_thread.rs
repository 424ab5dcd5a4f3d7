//! One thread for requests with a large body. Decoding and screening one takes milliseconds, in
//! which a thread can serve nobody else. Here, a flood of them keeps only its own kind waiting.

use futures_util::{FutureExt, StreamExt, future::BoxFuture, stream};
use tokio::{runtime::Handle, sync::mpsc, task::spawn_blocking};

/// It ends when this is dropped.
pub(super) struct SideThread(mpsc::UnboundedSender<BoxFuture<'static, ()>>);

impl SideThread {
    /// The work keeps the runtime's sockets and timers, and any task that it spawns runs there.
    pub(super) fn start() -> Self {
        let (sender, mut receiver) = mpsc::unbounded_channel();
        let runtime = Handle::current();
        let arrivals = stream::poll_fn(move |context| receiver.poll_recv(context));
        spawn_blocking(move || runtime.block_on(arrivals.for_each_concurrent(None, |work| work)));
        Self(sender)
    }

    /// As if `work` were awaited: dropping this cancels it, and its panic comes out here.
    pub(super) async fn run<T: Send + 'static>(
        &self,
        work: impl Future<Output = T> + Send + 'static,
    ) -> T {
        let (work, output) = work.remote_handle();
        if let Err(mpsc::error::SendError(work)) = self.0.send(work.boxed()) {
            work.await;
        }
        output.await
    }
}

#[cfg(test)]
mod tests {
    use std::{panic::AssertUnwindSafe, thread};

    use super::*;

    #[tokio::test]
    async fn work_runs_elsewhere_and_a_panic_ends_only_its_own() {
        let side = SideThread::start();
        let failing = side.run(async { panic!("as planned") });
        assert!(AssertUnwindSafe(failing).catch_unwind().await.is_err());
        assert_ne!(side.run(async { thread::current().id() }).await, thread::current().id());
    }
}
