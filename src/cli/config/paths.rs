//! Makes the paths in a value relative to the file, and not to where a command is run.

use std::path::Path;

use anyhow::Context;
use clap::Arg;

use crate::{
    deposits::is_like_an_address, directory::refuse_schemeless_url, gate::KeySource,
    policy::builtin_text, store::PostgresUrl,
};

/// Where a flag's value has a path. The value's name in `--help` tells.
#[derive(Debug, PartialEq)]
enum Shape {
    Path,
    FileOrUrl,
    FileOrKeyUri,
    FileOrBuiltin,
    FileOrAddress,
    /// `NAME=` stands before it.
    Named(&'static Self),
    DatabaseUrl,
}

impl Shape {
    fn of(flag: &Arg) -> Option<Self> {
        Some(match flag.get_value_names()?.first()?.as_str() {
            "FILE" | "DIR" => Self::Path,
            "FILE|URL" => Self::FileOrUrl,
            "FILE|URI" => Self::FileOrKeyUri,
            "FILE|NAME" => Self::FileOrBuiltin,
            "ADDRESS|FILE" => Self::FileOrAddress,
            "TAG=FILE|URL" => Self::Named(&Self::FileOrUrl),
            "NAME=FILE" => Self::Named(&Self::FileOrBuiltin),
            _ if flag.get_long() == Some("database-url") => Self::DatabaseUrl,
            _ => return None,
        })
    }

    /// A value that is malformed stays as it is, for the flag's own parser to refuse.
    fn resolve(&self, text: &str, dir: &Path) -> anyhow::Result<String> {
        let is_path = match self {
            Self::Named(shape) if let Some((name, rest)) = text.split_once('=') => {
                return Ok(format!("{name}={}", shape.resolve(rest, dir)?));
            }
            Self::DatabaseUrl => return Ok(PostgresUrl::with_files_in(dir, text)),
            Self::Named(_) => false,
            Self::Path => true,
            Self::FileOrUrl if text.contains("://") => false,
            Self::FileOrUrl => {
                let file = text.split_once('#').map(|(file, _column)| file);
                let file = file.filter(|file| dir.join(file).is_file()).unwrap_or(text);
                refuse_schemeless_url(file, dir).map(|()| true)?
            }
            Self::FileOrKeyUri => matches!(text.parse(), Ok(KeySource::File(_))),
            Self::FileOrBuiltin => builtin_text(text).is_none(),
            Self::FileOrAddress => !is_like_an_address(text) || dir.join(text).exists(),
        };
        if !is_path || text.is_empty() {
            return Ok(text.to_owned());
        }
        as_text(&dir.join(text))
    }
}

pub(super) fn resolve(text: &str, flag: &Arg, dir: &Path) -> anyhow::Result<String> {
    Shape::of(flag).map_or_else(|| Ok(text.to_owned()), |shape| shape.resolve(text.trim(), dir))
}

pub(super) fn takes_only_a_path(flag: &Arg) -> bool {
    Shape::of(flag) == Some(Shape::Path)
}

pub(super) fn as_text(path: &Path) -> anyhow::Result<String> {
    path.to_str().map(str::to_owned).context("the name of the file's folder is not UTF-8")
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;
    use crate::{cli::Cli, transaction::fixtures::g};

    #[test]
    fn every_flag_that_takes_a_path_has_a_shape() {
        let cli = Cli::command();
        let commands = cli.get_subcommands().flat_map(|c| c.get_subcommands().chain([c]));
        for flag in commands.flat_map(|c| c.get_arguments()).filter(|flag| !flag.is_positional()) {
            let name = flag.get_value_names().map(|names| names.join(" ")).unwrap_or_default();
            let is_path = name.contains("FILE") || name.contains("DIR");
            assert!(!is_path || Shape::of(flag).is_some(), "{name}");
        }
    }

    #[test]
    fn only_what_is_a_relative_path_moves() {
        let cli = Cli::command();
        let flags = || cli.find_subcommand("serve").unwrap().get_arguments();
        let resolved = |key: &str, text: &str| {
            let flag = flags().find(|flag| flag.get_long() == Some(key)).unwrap();
            resolve(text, flag, Path::new("/"))
        };
        for (key, text, expected) in [
            ("tls-key", "tls/key.pem", "/tls/key.pem"),
            ("data-dir", "/var/lib/guard", "/var/lib/guard"),
            ("data-dir", "", ""),
            ("policy", "exchange", "exchange"),
            ("policy", "./exchange", "/./exchange"),
            ("client-policy", "a=wallet", "a=wallet"),
            ("client-policy", "a=wallet.toml", "a=/wallet.toml"),
            ("list", "malicious=cases.csv#Suspect", "malicious=/cases.csv#Suspect"),
            ("list", "malicious=https://h.example/a?b=c", "malicious=https://h.example/a?b=c"),
            ("list", "cases.csv", "cases.csv"),
            ("watch", "receiving", "/receiving"),
            ("watch", &g(1), &g(1)),
            ("network-passphrase", " a/b ", " a/b "),
            (
                "database-url",
                "postgres://h/d?sslrootcert=ca.pem",
                "postgres://h/d?sslrootcert=%2Fca.pem",
            ),
            (
                "database-url",
                "postgres://u:p%2F@h/d?sslmode=require",
                "postgres://u:p%2F@h/d?sslmode=require",
            ),
        ] {
            assert_eq!(resolved(key, text).unwrap(), expected);
        }
        assert!(resolved("directory", "h.example/KEY/directory").is_err());
    }
}
