//! Keys that stay in a hardware module. Each module has a thread of its own, so one that hangs
//! holds up only what needs its signature.

mod library;
mod uri;

use std::{
    mem,
    path::{Path, PathBuf},
    sync::{
        Arc,
        mpsc::{SyncSender, sync_channel},
    },
    thread,
    time::Duration,
};

use anyhow::{Context, ensure};
use foldhash::HashMap;
use tokio::{sync::oneshot, time::timeout};

use self::library::Library;
pub(crate) use self::uri::Pkcs11Uri;
use crate::transaction::{Address, TransactionHash, verifies};

const QUEUE_SIZE: usize = 1000;
const SIGNING_TIMEOUT: Duration = Duration::from_secs(3);
const OPENING_TIMEOUT: Duration = Duration::from_secs(30);

/// Its length is not that of a hash, so a signature on it authorizes nothing.
const PROBE: &[u8] = b"horizon-guard tries its key";

/// Work for a module's thread.
type Job = Box<dyn FnOnce(&mut Library) + Send>;

/// By the path of their libraries. Keys in one module share it, since it is reset as a whole.
#[derive(Default)]
pub(super) struct Modules(HashMap<PathBuf, Module>);

/// The way to one module's thread.
#[derive(Clone)]
struct Module(SyncSender<Job>);

/// One key in a module.
pub(super) struct ModuleKey {
    pub(super) address: Address,
    uri: Arc<Pkcs11Uri>,
    module: Module,
}

impl Modules {
    pub(super) async fn open(&mut self, uri: &Pkcs11Uri) -> anyhow::Result<ModuleKey> {
        let module = self.of(uri)?;
        let uri = Arc::new(uri.clone());
        let own = Arc::clone(&uri);
        let address = module.run(OPENING_TIMEOUT, move |library| library.address(&own)).await?;
        let key = ModuleKey { address, uri, module };
        key.sign_within(OPENING_TIMEOUT, PROBE.into()).await?;
        Ok(key)
    }

    pub(super) async fn create(&mut self, uri: &Pkcs11Uri) -> anyhow::Result<Address> {
        let own = uri.clone();
        self.of(uri)?.run(OPENING_TIMEOUT, move |library| library.generate(&own)).await
    }

    fn of(&mut self, uri: &Pkcs11Uri) -> anyhow::Result<Module> {
        let path = uri.module.canonicalize().context("cannot find its module-path")?;
        let module = self.0.remove(&path).map_or_else(|| Module::start(&path), Ok)?;
        self.0.insert(path, module.clone());
        Ok(module)
    }
}

impl Module {
    fn start(path: &Path) -> anyhow::Result<Self> {
        let (sender, jobs) = sync_channel::<Job>(QUEUE_SIZE);
        let path = path.to_owned();
        thread::Builder::new().name("pkcs11".to_owned()).spawn(move || {
            let mut library = Library::new(path);
            jobs.into_iter().for_each(|job| job(&mut library));
            // The process is ending, and a library may crash if it is called meanwhile.
            mem::forget(library);
        })?;
        Ok(Self(sender))
    }

    /// Work that is given up on is skipped, or its result is dropped.
    async fn run<T: Send + 'static>(
        &self,
        patience: Duration,
        work: impl FnOnce(&mut Library) -> anyhow::Result<T> + Send + 'static,
    ) -> anyhow::Result<T> {
        let (reply, result) = oneshot::channel();
        let job = move |library: &mut Library| {
            if !reply.is_closed() {
                reply.send(work(library)).ok();
            }
        };
        self.0.try_send(Box::new(job)).ok().context("too much is waiting for its module")?;
        let result = timeout(patience, result).await.ok().and_then(Result::ok);
        result.with_context(|| format!("its module did not answer within {patience:?}"))?
    }
}

impl ModuleKey {
    pub(super) async fn sign(&self, hash: TransactionHash) -> anyhow::Result<[u8; 64]> {
        self.sign_within(SIGNING_TIMEOUT, hash.0.into()).await
    }

    pub(super) async fn probe(&self) -> anyhow::Result<()> {
        self.sign_within(SIGNING_TIMEOUT, PROBE.into()).await.map(drop)
    }

    /// It is verified, since another key may have taken this one's name.
    async fn sign_within(&self, patience: Duration, message: Vec<u8>) -> anyhow::Result<[u8; 64]> {
        let (Address::Account(public_key) | Address::Contract(public_key)) = self.address;
        let uri = Arc::clone(&self.uri);
        let signing = move |library: &mut Library| {
            let signature = library.sign(&uri, &message)?;
            ensure!(verifies(public_key, &message, &signature), "its signature is not by this key");
            Ok(signature)
        };
        self.module.run(patience, signing).await
    }
}
