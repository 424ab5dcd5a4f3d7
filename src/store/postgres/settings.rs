//! How to reach a server. The URL comes first, then the variables that PostgreSQL's own programs
//! read, and then their password file.

use std::{collections::HashMap, env, path::Path};

use anyhow::Context;
use percent_encoding::percent_decode_str;
use tokio_postgres::Config;
use tokio_postgres_rustls::MakeRustlsConnect;
use url::Url;

use super::{PostgresUrl, password_file, tls::Tls};

const DEFAULT_PORT: u16 = 5432;
const SOCKET_FOLDERS: [&str; 3] = ["/var/run/postgresql", "/private/tmp", "/tmp"];

/// Each setting's variable, and its names in a URL's query. The first name is the usual one.
const KNOWN: [(&str, &[&str]); 12] = [
    ("PGHOST", &["host"]),
    ("PGHOSTADDR", &["hostaddr"]),
    ("PGPORT", &["port"]),
    ("PGDATABASE", &["dbname"]),
    ("PGUSER", &["user"]),
    ("PGPASSWORD", &["password"]),
    ("PGAPPNAME", &["application_name"]),
    ("PGOPTIONS", &["options"]),
    ("PGSSLMODE", &["sslmode", "ssl-mode"]),
    ("PGSSLROOTCERT", &["sslrootcert", "ssl-root-cert", "ssl-ca"]),
    ("PGSSLCERT", &["sslcert", "ssl-cert"]),
    ("PGSSLKEY", &["sslkey", "ssl-key"]),
];

/// All that is needed to open a connection.
pub(in crate::store) struct Settings {
    pub(super) config: Config,
    pub(super) tls: MakeRustlsConnect,
}

impl Settings {
    pub(in crate::store) fn new(url: &PostgresUrl) -> anyhow::Result<Self> {
        let given = given(&url.0, |variable| env::var(variable).ok())?;
        let get = |name| given.get(name).map(String::as_str);
        let port = get("port").map_or(Ok(DEFAULT_PORT), str::parse).context("a wrong port")?;
        let host = get("host").unwrap_or_else(|| default_host(port));
        let user = get("user").map_or_else(whoami::username, |user| Ok(user.to_owned()))?;
        let database = get("dbname").unwrap_or(&user);
        let tls = Tls {
            mode: get("sslmode").unwrap_or("prefer"),
            authority: get("sslrootcert"),
            certificate: get("sslcert"),
            key: get("sslkey"),
        };
        let (ssl_mode, tls) = tls.configure()?;

        let mut config = Config::new();
        config.host(host).port(port).user(&user).dbname(database).ssl_mode(ssl_mode);
        config.application_name(get("application_name").unwrap_or(env!("CARGO_PKG_NAME")));
        let saved = || password_file::find([host, &port.to_string(), database, &user]);
        if let Some(password) = given.get("password").cloned().or_else(saved) {
            config.password(password);
        }
        if let Some(address) = get("hostaddr") {
            config.hostaddr(address.parse().context("hostaddr is not an IP address")?);
        }
        if let Some(options) = get("options") {
            config.options(options);
        }
        Ok(Self { config, tls: MakeRustlsConnect::new(tls) })
    }
}

/// The settings by their usual names. Options add up, and otherwise the last value counts.
fn given(
    url: &Url,
    variable: impl Fn(&str) -> Option<String>,
) -> anyhow::Result<HashMap<&'static str, String>> {
    let mut given = HashMap::<_, String>::new();
    let mut set = |name: &str, value: &str| {
        let usual = KNOWN.iter().find(|(_, names)| names.contains(&name));
        match usual.and_then(|(_, names)| names.first()) {
            None => tracing::warn!("--database-url has `{name}`, which is ignored"),
            Some(_) if value.is_empty() => {}
            Some(&"options") => given.entry("options").or_default().extend([" ", value]),
            Some(usual) => drop(given.insert(*usual, value.to_owned())),
        }
    };
    for (name, names) in KNOWN {
        variable(name).zip(names.first()).into_iter().for_each(|(value, name)| set(name, &value));
    }
    for (name, value) in [
        ("host", url.host_str().unwrap_or_default().trim_matches(['[', ']'])),
        ("port", &url.port().map(|port| port.to_string()).unwrap_or_default()),
        ("dbname", url.path().trim_start_matches('/')),
        ("user", url.username()),
        ("password", url.password().unwrap_or_default()),
    ] {
        let value = percent_decode_str(value).decode_utf8();
        set(name, &value.with_context(|| format!("the {name} is not UTF-8"))?);
    }
    for (name, value) in url.query_pairs() {
        match name.strip_prefix("options[").and_then(|rest| rest.strip_suffix(']')) {
            Some(option) => {
                let value = value.replace('\\', r"\\").replace(' ', r"\ ");
                set("options", &format!("-c {option}={value}"));
            }
            None => set(&name, &value),
        }
    }
    Ok(given)
}

fn default_host(port: u16) -> &'static str {
    let has_socket = |folder: &&str| Path::new(folder).join(format!(".s.PGSQL.{port}")).exists();
    SOCKET_FOLDERS.into_iter().find(has_socket).unwrap_or("localhost")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_url_comes_before_the_variables() {
        let url = "postgres://ann:a%2Fb@[::1]/ours?ssl-ca=ca.pem&options[search_path]=a+b&port=7";
        let variable = |name: &str| {
            let all = [("PGUSER", "bob"), ("PGSSLMODE", "require"), ("PGOPTIONS", "-c jit=off")];
            Some(all.iter().find(|(own, _)| *own == name)?.1.to_owned())
        };
        let expected = [
            ("host", "::1"),
            ("port", "7"),
            ("dbname", "ours"),
            ("user", "ann"),
            ("password", "a/b"),
            ("sslmode", "require"),
            ("sslrootcert", "ca.pem"),
            ("options", r" -c jit=off -c search_path=a\ b"),
        ];
        assert_eq!(
            given(&url.parse().unwrap(), variable).unwrap(),
            expected.map(|(name, value)| (name, value.to_owned())).into()
        );
    }
}
