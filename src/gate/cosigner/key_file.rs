//! A key in a file: one Stellar secret key, S…, on a line.

use std::{fs::File, io::Write, path::Path};

use anyhow::{Context, ensure};
use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use stellar_strkey::ed25519::PrivateKey;

use crate::{
    support::text,
    transaction::{Address, TransactionHash},
};

/// Far above a key in any encoding.
const LARGEST_FILE: u64 = 1024;

/// It has no `Debug`, so that nothing can print it.
pub(super) struct FileKey(Ed25519KeyPair);

impl FileKey {
    pub(super) fn create(path: &Path) -> anyhow::Result<Address> {
        let mut secret = PrivateKey([0; 32]);
        aws_lc_rs::rand::fill(&mut secret.0).context("the system gives no random numbers")?;
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let mut file = options.write(true).create_new(true).open(path)?;
        writeln!(file, "{}", secret.as_unredacted())?;
        file.sync_all()?;
        Self::of(&secret)?.address()
    }

    pub(super) fn read(path: &Path) -> anyhow::Result<Self> {
        let metadata = path.metadata()?;
        let advice = "it must hold one secret key, S…, as `cosigner new` writes it";
        ensure!(metadata.len() <= LARGEST_FILE, advice);
        let secret = text::read(path)?.trim().parse().ok().context(advice)?;
        #[cfg(unix)]
        if std::os::unix::fs::MetadataExt::mode(&metadata) & 0o004 != 0 {
            tracing::warn!("every user may read the key {}; run chmod 600 on it", path.display());
        }
        Self::of(&secret)
    }

    pub(super) fn address(&self) -> anyhow::Result<Address> {
        Ok(Address::Account(self.0.public_key().as_ref().try_into()?))
    }

    pub(super) fn sign(&self, hash: TransactionHash) -> anyhow::Result<[u8; 64]> {
        Ok(self.0.try_sign(&hash.0)?.as_ref().try_into()?)
    }

    fn of(secret: &PrivateKey) -> anyhow::Result<Self> {
        Ok(Self(Ed25519KeyPair::from_seed_unchecked(&secret.0)?))
    }
}
