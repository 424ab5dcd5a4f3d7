//! `horizon-guard cosigner`. These commands read the ledger, and send nothing.

use std::{
    io::{self, Write},
    process::ExitCode,
    str::FromStr,
    time::Duration,
};

use anyhow::{Context, bail, ensure};
use clap::{ArgGroup, Args, Subcommand};
use jiff::Timestamp;
use tokio::time::Instant;

use super::{
    FAILED,
    cosigner_flags::{KeyFlags, account},
    flags::UpstreamFlags,
    values::Unechoed,
};
use crate::{
    cosigning::{CosignerTerms, Owners, Setup},
    directory::PATIENCE,
    gate::{AccountStatus, KeySource, Keyring},
    ledger::Ledger,
    support::{metrics::Metrics, net::SecretUrl, time::after},
    transaction::{Address, Key, SignerChange, Signers, envelope_for_changes},
    upstream,
};

const NOT_ENFORCED: u8 = 1;

/// Time to carry the envelope to a key that is kept offline.
const VALIDITY: Duration = Duration::from_hours(24);

/// The commands under `cosigner`.
#[derive(Subcommand)]
pub(super) enum Command {
    /// Make a key for the guard, and print its address
    New {
        /// A file that does not exist yet, or the pkcs11: URI of a key to make in a hardware module
        #[arg(value_name = "FILE|URI", value_parser = Unechoed(KeySource::from_str))]
        key: KeySource,
    },
    /// Print the unsigned transaction that makes the guard a co-signer, or that changes its key
    Setup(ChangeFlags),
    /// Print the unsigned transaction that lets an account pay without the guard again
    Leave(ChangeFlags),
    /// Say whether the ledger enforces the policy on each co-signed account
    #[command(after_help = "Exit 0: all are enforced. 1: some are not. 2: could not tell.")]
    Status {
        /// A co-signed account. You may repeat it
        #[arg(long, value_name = "ACCOUNT", required = true, value_parser = Unechoed(account))]
        cosign: Vec<Address>,
        #[command(flatten)]
        flags: Flags,
    },
}

/// The flags of `setup` and `leave`.
#[derive(Args)]
pub(super) struct ChangeFlags {
    /// The account whose signers change
    #[arg(value_parser = Unechoed(account))]
    account: Address,
    /// A signer to drop, such as an old key of the guard. You may repeat it
    #[arg(long, value_name = "KEY", value_parser = Unechoed(Key::from_str))]
    remove: Vec<Key>,
    #[command(flatten)]
    flags: Flags,
}

/// The flags of the commands that read the ledger.
#[derive(Args)]
#[command(group(ArgGroup::new("upstream").args(["horizon", "rpc"]).required(true).multiple(true)))]
pub(super) struct Flags {
    /// A Horizon to read accounts from. You may repeat it
    #[arg(long, value_name = "URL", value_parser = Unechoed(upstream::base_url))]
    horizon: Vec<SecretUrl>,
    /// A Stellar RPC server to read them from, before any Horizon. You may repeat it
    #[arg(long, value_name = "URL", value_parser = Unechoed(SecretUrl::from_str))]
    rpc: Vec<SecretUrl>,
    #[command(flatten)]
    keys: KeyFlags,
    #[command(flatten)]
    upstream: UpstreamFlags,
}

pub(super) async fn run(command: Command) -> anyhow::Result<ExitCode> {
    match command {
        Command::New { key } => writeln!(io::stdout(), "{}", key.create().await?)?,
        Command::Setup(flags) => change(flags, true).await?,
        Command::Leave(flags) => change(flags, false).await?,
        Command::Status { cosign, flags } => return status(cosign, flags).await,
    }
    Ok(ExitCode::SUCCESS)
}

async fn status(accounts: Vec<Address>, flags: Flags) -> anyhow::Result<ExitCode> {
    ensure!(!flags.keys.cosigner_key.is_empty(), "give the guard's key, with --cosigner-key");
    let terms = CosignerTerms {
        keys: Keyring::open(&flags.keys.cosigner_key).await?.addresses(),
        accounts: accounts.into_iter().collect(),
        recovery: flags.keys.recovery.clone(),
        ..CosignerTerms::default()
    };
    let all = AccountStatus::read_all(&terms, &flags.ledger().await?).await;
    for status in &all {
        writeln!(io::stdout(), "{}.", status.sentence())?;
    }
    let any = |enforced| all.iter().any(|status| status.enforced == enforced);
    Ok(match (any(Some(false)), any(None)) {
        (true, _) => ExitCode::from(NOT_ENFORCED),
        (false, true) => ExitCode::from(FAILED),
        (false, false) => ExitCode::SUCCESS,
    })
}

async fn change(
    ChangeFlags { account, remove, flags }: ChangeFlags,
    keeps_guard: bool,
) -> anyhow::Result<()> {
    let KeyFlags { cosigner_key, recovery } = &flags.keys;
    ensure!(!recovery.is_empty(), "give --recovery, the key that is to work without the guard");
    let guard_keys = Keyring::open(cosigner_key).await?.addresses();
    let kept = Vec::from_iter(guard_keys.iter().filter(|key| !remove.contains(&(**key).into())));
    let guard = match (keeps_guard, &*kept) {
        (true, [only]) => Some(**only),
        (true, []) => bail!("give the guard's key, with --cosigner-key"),
        (true, _) => bail!("an account takes one key of the guard; drop the others with --remove"),
        (false, _) if guard_keys.is_empty() && remove.is_empty() => {
            bail!("name the guard's key, with --cosigner-key or --remove")
        }
        (false, _) => None,
    };

    let ledger = flags.ledger().await?;
    let unreadable = || format!("cannot read {account} from the ledger");
    // First, so that a later change by the account itself makes the envelope invalid.
    let sequence = ledger.sequence_of(account).await.with_context(unreadable)?;
    let sequence = sequence.with_context(|| format!("{account} does not exist on this network"))?;
    let signers =
        ledger.signers_of(&[account].into(), Duration::ZERO, Instant::now() + PATIENCE).await;
    let before = signers.get(&account).with_context(unreadable)?;

    let setup = Setup { account, guard, guard_keys: &guard_keys, recovery, removed: &remove };
    let (signers, owners) =
        setup.applied_to(before).with_context(|| format!("cannot change {account}"))?;
    let changes = before.changes_to(&signers);
    if changes.is_empty() {
        return Ok(writeln!(io::stderr(), "{account} is set up that way already.")?);
    }
    let envelope =
        envelope_for_changes(account, sequence, &changes, after(Timestamp::now(), VALIDITY))?;
    explain(
        &setup,
        before,
        &changes,
        &owners,
        ledger.upstreams().passphrase().unwrap_or_default(),
    )?;
    Ok(writeln!(io::stdout(), "{envelope}")?)
}

fn explain(
    Setup { account, guard, recovery, .. }: &Setup<'_>,
    before: &Signers,
    changes: &[SignerChange],
    Owners { weights, quorum, lost_guard }: &Owners,
    network: &str,
) -> io::Result<()> {
    let mut out = io::stderr().lock();
    writeln!(out, "In this transaction on {network:?}, {account}")?;
    changes.iter().try_for_each(|change| writeln!(out, "  {change}"))?;
    if let Some(key) = lost_guard {
        writeln!(out, "\n{key} is taken for the guard's old key.")?;
        writeln!(out, "If it is not, this lowers the account's quorum, so do not sign.")?;
    }
    let with_guard = guard.map(|key| format!("the guard's key {key}, and ")).unwrap_or_default();
    writeln!(out, "\nAfterwards a payment needs {with_guard}a weight of {quorum} from:")?;
    weights.iter().try_for_each(|(key, weight)| writeln!(out, "  {key}, with weight {weight}"))?;
    writeln!(
        out,
        "\nOnly a recovery key can then change its signers. Each of these can do everything alone:"
    )?;
    recovery.iter().try_for_each(|key| writeln!(out, "  {key}"))?;
    writeln!(out, "Make sure that you can sign with it, and keep it offline.")?;
    writeln!(out, "\nSign it with a weight of {} from these keys:", before.needed_for_all())?;
    before.each().try_for_each(|(key, weight)| writeln!(out, "  {key}, with weight {weight}"))?;
    writeln!(
        out,
        "Send it straight to Horizon within 24 hours, and before the account's next transaction."
    )
}

impl Flags {
    async fn ledger(&self) -> anyhow::Result<Ledger> {
        let metrics = Metrics::new()?;
        let tls = self.upstream.tls()?;
        let upstreams =
            self.upstream.connect(&self.horizon, &self.rpc, &tls, PATIENCE, &metrics)?;
        upstreams.compare().await?;
        Ok(Ledger::new(&upstreams, PATIENCE, &metrics))
    }
}
