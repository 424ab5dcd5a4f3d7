//! The policies in `policies/`, compiled into the binary.

pub(crate) const BUILTIN_NAMES: [&str; 5] =
    ["default", "exchange", "treasury", "wallet", "monitor"];

pub(crate) fn builtin_text(name: &str) -> Option<&'static str> {
    match name {
        "default" => Some(include_str!("../../policies/default.toml")),
        "exchange" => Some(include_str!("../../policies/exchange.toml")),
        "treasury" => Some(include_str!("../../policies/treasury.toml")),
        "wallet" => Some(include_str!("../../policies/wallet.toml")),
        "monitor" => Some(include_str!("../../policies/monitor.toml")),
        _ => None,
    }
}
