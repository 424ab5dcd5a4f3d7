//! The guard's keys. Nothing outside this folder can sign with them, except by a `Mandate`.

use std::{fmt, path::PathBuf, str::FromStr};

use anyhow::{Context, ensure};

use super::{
    key_file::FileKey,
    pkcs11::{ModuleKey, Modules, Pkcs11Uri},
};
use crate::{
    gate::commit::Mandate,
    transaction::{Address, AddressError},
};

/// The value of a `--cosigner-key`.
#[derive(Clone)]
pub(crate) enum KeySource {
    File(PathBuf),
    Module(Box<Pkcs11Uri>),
}

/// Each key with its address, in the order of the flags.
pub(crate) struct Keyring(Vec<(Address, SigningKey)>);

/// Where a key's secret is.
enum SigningKey {
    File(FileKey),
    Module(ModuleKey),
}

impl FromStr for KeySource {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        if let Some(uri) = Pkcs11Uri::parse(text) {
            return uri.map(Box::new).map(Self::Module);
        }
        ensure!(!text.is_empty(), "it is empty; was a shell variable unset?");
        // Errors show a file's name, so neither of these may pass for one.
        let mut words = text.split(|c: char| !c.is_ascii_alphanumeric());
        ensure!(
            !words.any(|word| word.parse::<Address>() == Err(AddressError::SecretKey)),
            "it is a secret key; put that in a file, and give the file's name"
        );
        ensure!(!text.contains("pin-value"), "a URI starts with pkcs11:, and has no quotes");
        Ok(Self::File(text.into()))
    }
}

/// Without any PIN.
impl fmt::Display for KeySource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Module(uri) => uri.fmt(f),
        }
    }
}

impl KeySource {
    /// Makes a key where there is none.
    pub(crate) async fn create(&self) -> anyhow::Result<Address> {
        let created = match self {
            Self::File(path) => FileKey::create(path),
            Self::Module(uri) => Modules::default().create(uri).await,
        };
        created.with_context(|| format!("cannot make the key {self}"))
    }

    async fn open(&self, modules: &mut Modules) -> anyhow::Result<(Address, SigningKey)> {
        Ok(match self {
            Self::File(path) => {
                let key = FileKey::read(path)?;
                (key.address()?, SigningKey::File(key))
            }
            Self::Module(uri) => {
                let key = modules.open(uri).await?;
                (key.address, SigningKey::Module(key))
            }
        })
    }
}

impl Keyring {
    pub(crate) async fn open(sources: &[KeySource]) -> anyhow::Result<Self> {
        let mut modules = Modules::default();
        let mut keys = Vec::new();
        for source in sources {
            let opened = source.open(&mut modules).await;
            let (address, key) = opened.with_context(|| format!("cannot use the key {source}"))?;
            ensure!(
                keys.iter().all(|(own, _)| *own != address),
                "the key {address} is given twice"
            );
            keys.push((address, key));
        }
        Ok(Self(keys))
    }

    pub(crate) fn addresses(&self) -> Vec<Address> {
        self.0.iter().map(|(address, _)| *address).collect()
    }

    pub(super) async fn sign(&self, mandate: Mandate) -> anyhow::Result<Vec<(Address, [u8; 64])>> {
        let mut signatures = Vec::new();
        for (address, key) in self.0.iter().filter(|(address, _)| mandate.keys().contains(address))
        {
            let signature = match key {
                SigningKey::File(key) => key.sign(mandate.hash()),
                SigningKey::Module(key) => key.sign(mandate.hash()).await,
            };
            signatures.push((*address, signature?));
        }
        signatures.sort_by_key(|(address, _)| mandate.keys().iter().position(|key| key == address));
        Ok(signatures)
    }

    /// Whether that key could sign now.
    pub(super) async fn probe(&self, address: Address) -> anyhow::Result<()> {
        match self.0.iter().find(|(own, _)| *own == address).context("there is no such key")? {
            (_, SigningKey::File(_)) => Ok(()),
            (_, SigningKey::Module(key)) => key.probe().await,
        }
    }
}
