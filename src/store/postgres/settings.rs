//! How to reach a server. The URL comes first, then the variables that PostgreSQL's own programs
//! read, and then their password file.

use std::{collections::HashMap, env, path::Path, time::Duration};

use anyhow::{Context, bail, ensure};
use percent_encoding::percent_decode_str;
use tokio_postgres::{
    Config,
    config::{ChannelBinding, TargetSessionAttrs},
};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::{PostgresUrl, password_file, tls::Tls, url::DEFAULT_PORT};

/// Among several servers, one that is down must leave some of the store's time-out to the next.
const FAILOVER_TIMEOUT: Duration = Duration::from_secs(2);

const SOCKET_FOLDERS: [&str; 3] = ["/var/run/postgresql", "/private/tmp", "/tmp"];

/// Each setting's variable, and its name in a URL's query.
const KNOWN: [(&str, &str); 15] = [
    ("PGHOST", "host"),
    ("PGHOSTADDR", "hostaddr"),
    ("PGPORT", "port"),
    ("PGDATABASE", "dbname"),
    ("PGUSER", "user"),
    ("PGPASSWORD", "password"),
    ("PGAPPNAME", "application_name"),
    ("PGOPTIONS", "options"),
    ("PGCONNECT_TIMEOUT", "connect_timeout"),
    ("PGTARGETSESSIONATTRS", "target_session_attrs"),
    ("PGCHANNELBINDING", "channel_binding"),
    ("PGSSLMODE", "sslmode"),
    ("PGSSLROOTCERT", "sslrootcert"),
    ("PGSSLCERT", "sslcert"),
    ("PGSSLKEY", "sslkey"),
];

/// All that is needed to open a connection.
pub(in crate::store) struct PostgresSettings {
    pub(super) config: Config,
    pub(super) tls: MakeRustlsConnect,
}

/// The settings by their names.
struct Given(HashMap<&'static str, String>);

impl PostgresSettings {
    pub(in crate::store) fn new(url: &PostgresUrl) -> anyhow::Result<Self> {
        let given = Given::read(url, |variable| env::var(variable).ok())?;
        let tls = Tls {
            mode: given.get("sslmode"),
            authority: given.get("sslrootcert"),
            certificate: given.get("sslcert"),
            key: given.get("sslkey"),
        };
        let (ssl_mode, tls) = tls.configure()?;
        let mut config = given.config()?;
        config.ssl_mode(ssl_mode);
        Ok(Self { config, tls: MakeRustlsConnect::new(tls) })
    }
}

impl Given {
    fn read(
        PostgresUrl { url, servers }: &PostgresUrl,
        variable: impl Fn(&str) -> Option<String>,
    ) -> anyhow::Result<Self> {
        let mut given = Self(HashMap::new());
        for (variable_name, name) in KNOWN {
            given.set(name, &variable(variable_name).unwrap_or_default())?;
        }
        let hosts = servers.iter().map(|server| server.host.trim_matches(['[', ']']));
        let ports = servers.iter().map(|server| server.port.map(|port| port.to_string()));
        for (name, value) in [
            ("host", Vec::from_iter(hosts).join(",").as_str()),
            ("port", &Vec::from_iter(ports.map(Option::unwrap_or_default)).join(",")),
            ("dbname", url.path().trim_start_matches('/')),
            ("user", url.username()),
            ("password", url.password().unwrap_or_default()),
        ] {
            let value = percent_decode_str(value).decode_utf8();
            given.set(name, &value.with_context(|| format!("the {name} is not UTF-8"))?)?;
        }
        for (name, value) in url.query_pairs() {
            given.set(&name, &value)?;
        }
        Ok(given)
    }

    /// Options add up, and otherwise the last value counts.
    fn set(&mut self, name: &str, value: &str) -> anyhow::Result<()> {
        match KNOWN.into_iter().map(|(_, known)| known).find(|known| *known == name) {
            // It may ask for a protection, as `sslcrl` or a misspelt `sslmode` does.
            None => bail!("--database-url has `{name}`, which the guard does not support"),
            Some(_) if value.is_empty() => {}
            Some("options") => self.0.entry("options").or_default().extend([" ", value]),
            Some(known) => drop(self.0.insert(known, value.to_owned())),
        }
        Ok(())
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// All but TLS.
    fn config(&self) -> anyhow::Result<Config> {
        let user = self.get("user").map_or_else(whoami::username, |user| Ok(user.to_owned()))?;
        let database = self.get("dbname").unwrap_or(&user);
        let servers = self.servers()?;
        let has_several = servers.len() > 1;

        let mut config = Config::new();
        config.user(&user).dbname(database);
        config.application_name(self.get("application_name").unwrap_or(env!("CARGO_PKG_NAME")));
        config.channel_binding(self.channel_binding()?);
        config.target_session_attrs(self.target_session_attrs(has_several)?);
        for (host, port) in &servers {
            config.host(*host).port(*port);
        }
        for address in self.get("hostaddr").into_iter().flat_map(|all| all.split(',')) {
            config.hostaddr(address.parse().context("hostaddr is not an IP address")?);
        }
        let saved = |(host, port): &(&str, u16)| {
            password_file::find([host, &port.to_string(), database, &user])
        };
        let password = self.get("password").map(str::to_owned);
        if let Some(password) = password.or_else(|| servers.iter().find_map(saved)) {
            config.password(password);
        }
        if let Some(timeout) = self.connect_timeout()?.or(has_several.then_some(FAILOVER_TIMEOUT)) {
            config.connect_timeout(timeout);
        }
        if let Some(options) = self.get("options") {
            config.options(options);
        }
        Ok(config)
    }

    /// In the order in which they are tried. A single port is that of every host.
    fn servers(&self) -> anyhow::Result<Vec<(&str, u16)>> {
        let hosts = Vec::from_iter(self.get("host").unwrap_or_default().split(','));
        let port = |text: &str| if text.is_empty() { Ok(DEFAULT_PORT) } else { text.parse() };
        let ports = self.get("port").unwrap_or_default().split(',').map(port);
        let ports: Vec<u16> = ports.collect::<Result<_, _>>().context("a wrong port")?;
        ensure!(
            ports.len() == 1 || ports.len() == hosts.len(),
            "give one port, or one for each host"
        );
        let servers = hosts.into_iter().zip(ports.into_iter().cycle());
        Ok(servers.map(|(host, port)| (or_default_host(host, port), port)).collect())
    }

    fn channel_binding(&self) -> anyhow::Result<ChannelBinding> {
        Ok(match self.get("channel_binding") {
            Some("disable") => ChannelBinding::Disable,
            Some("prefer") | None => ChannelBinding::Prefer,
            Some("require") => ChannelBinding::Require,
            Some(_) => bail!("channel_binding must be disable, prefer or require"),
        })
    }

    fn target_session_attrs(&self, has_several: bool) -> anyhow::Result<TargetSessionAttrs> {
        Ok(match self.get("target_session_attrs") {
            // A standby could record nothing, and may lag behind a revocation.
            None if has_several => TargetSessionAttrs::ReadWrite,
            Some("any") | None => TargetSessionAttrs::Any,
            Some("read-write" | "primary") => TargetSessionAttrs::ReadWrite,
            Some(_) => bail!("target_session_attrs must be any, read-write or primary"),
        })
    }

    fn connect_timeout(&self) -> anyhow::Result<Option<Duration>> {
        let seconds = self.get("connect_timeout").map(str::parse::<u32>).transpose();
        let seconds = seconds.context("connect_timeout must be a number of seconds")?;
        Ok(seconds.filter(|seconds| *seconds > 0).map(u64::from).map(Duration::from_secs))
    }
}

fn or_default_host(host: &str, port: u16) -> &str {
    if !host.is_empty() {
        return host;
    }
    let has_socket = |folder: &&str| Path::new(folder).join(format!(".s.PGSQL.{port}")).exists();
    SOCKET_FOLDERS.into_iter().find(has_socket).unwrap_or("localhost")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn config(url: &str) -> anyhow::Result<Config> {
        Given::read(&url.parse()?, |_| None)?.config()
    }

    #[test]
    fn each_of_several_hosts_has_a_port_and_a_deadline() {
        for (url, ports) in [
            ("postgres://u:p@a:7,b/d", [7, 5432]),
            ("postgres://u:p@a,b/d?port=7", [7, 7]),
            ("postgres:///d?host=a,b&port=7,8&user=u&password=p", [7, 8]),
        ] {
            let config = config(url).unwrap();
            assert_eq!(config.get_hosts().len(), 2, "{url}");
            assert_eq!(config.get_ports(), ports, "{url}");
            assert_eq!(config.get_connect_timeout(), Some(&FAILOVER_TIMEOUT), "{url}");
        }
    }

    #[test]
    fn a_setting_that_would_have_no_effect_is_refused() {
        for query in
            ["sslmod=verify-full", "sslcrl=a", "ssl-ca=a", "channel_binding=yes", "port=1,2"]
        {
            assert!(config(&format!("postgres://u:p@a/d?{query}")).is_err(), "{query}");
        }
    }

    #[test]
    fn the_url_comes_before_the_variables() {
        let url = "postgres://ann:a%2Fb@[::1]/ours?sslrootcert=ca.pem&options=-c+a%3Db&port=7";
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
            ("options", " -c jit=off -c a=b"),
        ];
        assert_eq!(
            Given::read(&url.parse().unwrap(), variable).unwrap().0,
            expected.map(|(name, value)| (name, value.to_owned())).into()
        );
    }
}
