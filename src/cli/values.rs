//! Parsers for the values of flags.

use std::{
    ffi::OsStr,
    fmt::Display,
    net::{IpAddr, SocketAddr, ToSocketAddrs},
    time::Duration,
};

use anyhow::{Context, bail, ensure};
use clap::{Arg, Command, builder::TypedValueParser, error::ErrorKind};
use http::HeaderValue;
use ipnet::IpNet;
use jiff::Timestamp;

use crate::{
    policy::{Decision, advice_on_date, parse_instant},
    webhooks::signing_key,
};

const LONGEST_DURATION: Duration = Duration::from_hours(24 * 3650);

/// For a value that may hold a key: clap's own errors would print it.
#[derive(Clone)]
pub(super) struct Unechoed<F>(pub(super) F);

impl<F, T, E> TypedValueParser for Unechoed<F>
where
    F: Fn(&str) -> Result<T, E> + Clone + Send + Sync + 'static,
    T: Clone + Send + Sync + 'static,
    E: Display,
{
    type Value = T;

    fn parse_ref(
        &self,
        command: &Command,
        flag: Option<&Arg>,
        value: &OsStr,
    ) -> Result<T, clap::Error> {
        let parsed = value.to_str().ok_or_else(|| "it is not UTF-8".to_owned());
        parsed.and_then(|text| self.0(text.trim()).map_err(|error| format!("{error:#}"))).map_err(
            |why| {
                let flag = flag.map(ToString::to_string).unwrap_or_default();
                let message = format!("invalid value for '{flag}': {why}\n");
                clap::Error::raw(ErrorKind::ValueValidation, message).with_cmd(command)
            },
        )
    }
}

pub(super) fn duration(text: &str) -> anyhow::Result<humantime::Duration> {
    let duration: humantime::Duration =
        text.parse().ok().context("write it like 500ms, 10m or 24h")?;
    ensure!(!duration.is_zero(), "it must be longer than zero");
    ensure!(*duration <= LONGEST_DURATION, "it must be under ten years");
    Ok(duration)
}

pub(super) fn time(text: &str) -> anyhow::Result<Timestamp> {
    let ago = || Timestamp::now().checked_sub(*duration(text).ok()?).ok();
    let usual = || "write it like 2027-03-01, 2027-03-01T12:00Z or 24h".to_owned();
    parse_instant(text).or_else(ago).with_context(|| advice_on_date(text).unwrap_or_else(usual))
}

pub(super) fn decision(text: &str) -> anyhow::Result<Decision> {
    text.parse().ok().context("write forward, annotate or reject")
}

pub(super) fn socket_address(text: &str) -> anyhow::Result<SocketAddr> {
    let address = text.to_socket_addrs().ok().and_then(|mut addresses| addresses.next());
    address.context("write an address and a port, as in 127.0.0.1:8800 or 0.0.0.0:8800")
}

pub(super) fn network(text: &str) -> anyhow::Result<IpNet> {
    let text = text.trim();
    let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
    network.ok().context("write an IP address, or a range such as 10.0.0.0/8")
}

pub(super) fn bearer(key: &str) -> anyhow::Result<HeaderValue> {
    let key = key.strip_prefix("Bearer ").unwrap_or(key);
    ensure!(!key.is_empty(), "it is empty; was a shell variable unset?");
    let mut value = HeaderValue::try_from(format!("Bearer {key}"))?;
    value.set_sensitive(true);
    Ok(value)
}

pub(super) fn signing_secret(secret: &str) -> anyhow::Result<String> {
    ensure!(!signing_key(secret)?.is_empty(), "it is empty; was a shell variable unset?");
    Ok(secret.to_owned())
}

pub(super) fn passphrase(text: &str) -> anyhow::Result<String> {
    ensure!(!text.trim().is_empty(), "it is empty; was a shell variable unset?");
    Ok(text.to_owned())
}

/// A switch's variable. Empty is off, as an unset `${NAME}` leaves it; a stray value is not on.
pub(super) fn switch(text: &str) -> anyhow::Result<bool> {
    match text.to_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "on" | "1" => Ok(true),
        "false" | "f" | "no" | "n" | "off" | "0" | "" => Ok(false),
        _ => bail!("its variable must be true or false"),
    }
}
