//! The flags that make the guard a co-signer.

use std::{str::FromStr, time::Duration};

use anyhow::{bail, ensure};
use clap::Args;

use super::values::{self, Unechoed};
use crate::{
    cosigning::CosignerTerms,
    gate::{Cosigner, KeySource, Keyring, LogMode},
    support::metrics::Metrics,
    transaction::{Address, Payee},
};

const LONGEST_VALIDITY: Duration = Duration::from_hours(24);

/// The keys that `serve` and the `cosigner` commands both take.
#[derive(Args)]
#[command(next_help_heading = "Co-signing")]
pub(super) struct KeyFlags {
    /// The guard's key: a file that cosigner new wrote, or the pkcs11: URI of a key in a hardware
    /// module. Repeat it during a rotation
    #[arg(long, value_name = "FILE|URI", value_parser = Unechoed(KeySource::from_str))]
    pub(super) cosigner_key: Vec<KeySource>,
    /// The address of a key that is meant to work without the guard. You may repeat it
    #[arg(long, value_name = "KEY", value_parser = Unechoed(account))]
    pub(super) recovery: Vec<Address>,
}

/// Those of `serve`.
#[derive(Args)]
#[command(next_help_heading = "Co-signing")]
pub(super) struct CosignerFlags {
    /// An account that the guard signs for, whenever the policy clears its transaction. You may
    /// repeat it
    #[arg(long, value_name = "ACCOUNT", value_parser = Unechoed(account))]
    pub(super) cosign: Vec<Address>,
    /// The guard signs a transaction only if its time bound ends within this time, which is at most
    /// 24h
    #[arg(long, value_name = "DUR", default_value = "15m", value_parser = values::duration)]
    pub(super) cosign_validity: humantime::Duration,
    /// A domain whose SEP-10 challenges /guard/sign signs. You may repeat it
    #[arg(long, value_name = "DOMAIN", requires = "cosign", value_parser = domain)]
    pub(super) cosign_login: Vec<String>,
    #[command(flatten)]
    pub(super) keys: KeyFlags,
}

impl CosignerFlags {
    /// `None` if the guard signs nothing.
    pub(super) async fn open(
        self,
        log: LogMode,
        metrics: &Metrics,
    ) -> anyhow::Result<Option<Cosigner>> {
        let Self { cosign, cosign_validity, cosign_login, keys } = self;
        match (cosign.is_empty(), keys.cosigner_key.is_empty()) {
            (true, true) => return Ok(None),
            (true, false) => bail!("--cosigner-key needs --cosign, with an account to sign for"),
            (false, true) => bail!("--cosign needs --cosigner-key; `cosigner new` makes one"),
            (false, false) => {}
        }
        ensure!(log == LogMode::Durable, "--cosign needs --decision-log durable");
        ensure!(*cosign_validity <= LONGEST_VALIDITY, "--cosign-validity may be at most 24h");
        let keyring = Keyring::open(&keys.cosigner_key).await?;
        let terms = CosignerTerms {
            keys: keyring.addresses(),
            accounts: cosign.into_iter().collect(),
            recovery: keys.recovery,
            validity: *cosign_validity,
            login_domains: cosign_login,
        };
        Cosigner::new(terms, keyring, metrics).map(Some)
    }
}

pub(super) fn account(text: &str) -> anyhow::Result<Address> {
    match Payee::parse(text)?.whole_account()? {
        account @ Address::Account(_) => Ok(account),
        Address::Contract(_) => {
            bail!("it is a contract, and only a G address has signers and keys")
        }
    }
}

fn domain(text: &str) -> anyhow::Result<String> {
    let text = text.trim();
    ensure!(
        !text.is_empty() && !text.contains(['/', ' ']),
        "write the home domain alone, as in anchor.example"
    );
    Ok(text.to_lowercase())
}
