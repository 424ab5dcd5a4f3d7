//! A co-signed account on the stand-in network, and a thief who has copied its hot key.

use std::time::Duration;

use anyhow::Context;
use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use jiff::Timestamp;
use sha2::{Digest, Sha256};
use stellar_xdr::{Preconditions, TimeBounds, Transaction};

use super::sample;
use crate::{
    cosigning::Setup,
    support::time::after,
    transaction::{Address, Envelope, Network, Signers},
};

/// The printed commands work for this long.
pub(super) const VALIDITY: Duration = Duration::from_hours(24);

/// The account, as `cosigner setup` leaves it.
pub(super) struct CosignedWallet {
    hot_key: Ed25519KeyPair,
    pub(super) account: Address,
    pub(super) recovery: Address,
    pub(super) signers: Signers,
}

impl CosignedWallet {
    pub(super) fn new(guard: Address) -> anyhow::Result<Self> {
        // Random, so that nobody is tempted to fund an account whose key is published.
        let hot_key = Ed25519KeyPair::generate()?;
        let account = Address::Account(hot_key.public_key().as_ref().try_into()?);
        let recovery = Address::Account(Sha256::digest("Recovery key").into());
        let setup = Setup {
            account,
            guard: Some(guard),
            guard_keys: &[guard],
            recovery: &[recovery],
            removed: &[],
        };
        let (signers, _) = setup.applied_to(&Signers::of_new_account(account))?;
        Ok(Self { hot_key, account, recovery, signers })
    }

    /// A payment to the thief, signed with the hot key.
    pub(super) fn theft(
        &self,
        lumens: i64,
        sequence: i64,
        network: Network,
    ) -> anyhow::Result<String> {
        let until = after(Timestamp::now(), VALIDITY).as_second().cast_unsigned();
        let transaction = Transaction {
            seq_num: sequence.into(),
            cond: Preconditions::Time(TimeBounds { min_time: 0.into(), max_time: until.into() }),
            ..sample::transaction(self.account, sample::lumens_to("Mallory", lumens))?
        };
        let envelope: Envelope = sample::encode(transaction)?.parse()?;
        let signature = self.hot_key.try_sign(&envelope.hash(network).0)?;
        let signature = signature.as_ref().try_into().context("a signature has 64 bytes")?;
        Ok(envelope.to_base64_with(&[(self.account, signature)]))
    }
}
