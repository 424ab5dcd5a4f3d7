//! A store and a Horizon that several guards and commands share.

use std::{
    path::PathBuf,
    process::{Command, Output},
};

use http::Method;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{Answer, Database, Guard, Mock, Postgres, command, g, horizon, send, workplace};

/// Runs each `async fn(Site)` as one test on SQLite, and one on PostgreSQL.
macro_rules! on_both_stores {
    ($($scenario:ident),* $(,)?) => {$(
        mod $scenario {
            use crate::support::Site;

            #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
            async fn on_sqlite() {
                super::$scenario(Site::on_sqlite().await).await;
            }

            #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
            #[ignore = "needs PostgreSQL"]
            async fn on_postgres() {
                super::$scenario(Site::on_postgres().await).await;
            }
        }
    )*};
}
pub(crate) use on_both_stores;

pub(crate) struct Site {
    pub(crate) horizon: Mock,
    pub(crate) postgres: Option<Postgres>,
    pub(crate) dir: TempDir,
    key: std::sync::OnceLock<String>,
}

impl Site {
    pub(crate) async fn on_sqlite() -> Self {
        Self { horizon: horizon().await, postgres: None, dir: workplace(), key: Default::default() }
    }

    pub(crate) async fn on_postgres() -> Self {
        Self::on(Postgres::new().await).await
    }

    pub(crate) async fn on(postgres: Postgres) -> Self {
        Self { postgres: Some(postgres), ..Self::on_sqlite().await }
    }

    pub(crate) fn data_dir(&self) -> PathBuf {
        self.dir.path().join("data")
    }

    fn store_flag(&self) -> String {
        match &self.postgres {
            Some(postgres) => format!("--database-url={}", postgres.url),
            None => format!("--data-dir={}", self.data_dir().display()),
        }
    }

    pub(crate) async fn guard(&self, flags: &[&str]) -> Guard {
        self.serve(&[&["--horizon", &self.horizon.url], flags].concat()).await
    }

    /// `flags` name the upstreams.
    pub(crate) async fn serve(&self, flags: &[&str]) -> Guard {
        self.spawn(flags).await.ready().await
    }

    /// It may not be ready.
    pub(crate) async fn spawn(&self, flags: &[&str]) -> Guard {
        let store = self.store_flag();
        Guard::spawn(workplace(), &[&["serve", &*store], flags].concat()).await
    }

    pub(crate) fn command(&self, arguments: &[&str]) -> Command {
        let mut command = command(self.dir.path());
        command.args(arguments).arg(self.store_flag());
        command
    }

    pub(crate) fn run(&self, arguments: &[&str]) -> Output {
        self.command(arguments).output().unwrap()
    }

    /// The output of a command that must succeed.
    pub(crate) fn stdout(&self, arguments: &[&str]) -> String {
        let output = self.run(arguments);
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    pub(crate) fn new_key(&self, arguments: &[&str]) -> String {
        self.stdout(&[&["keys", "create"], arguments].concat()).trim().to_owned()
    }

    /// A request with the admin key named `ops`. A null `body` is none.
    pub(crate) async fn api(
        &self,
        guard: &Guard,
        method: Method,
        path: &str,
        body: Value,
    ) -> Answer {
        let body = if body.is_null() { String::new() } else { body.to_string() };
        self.send_file(guard, method, path, body).await
    }

    pub(crate) async fn send_file(
        &self,
        guard: &Guard,
        method: Method,
        path: &str,
        file: impl Into<reqwest::Body>,
    ) -> Answer {
        let key = self.key.get_or_init(|| self.new_key(&["ops", "--admin"]));
        send(guard.admin_request(method, path).header("x-api-key", key).body(file)).await
    }

    /// `list` is its name and the query.
    pub(crate) async fn upload(&self, guard: &Guard, list: &str, file: String) -> Value {
        let answer = self.send_file(guard, Method::PUT, &format!("/api/lists/{list}"), file).await;
        assert_eq!(answer.status, 200, "{}", answer.text);
        answer.json
    }

    pub(crate) async fn get(&self, guard: &Guard, path: &str) -> Answer {
        self.api(guard, Method::GET, path, Value::Null).await
    }

    pub(crate) async fn put(&self, guard: &Guard, path: &str, body: Value) -> Value {
        let answer = self.api(guard, Method::PUT, path, body).await;
        assert_eq!(answer.status, 200, "{}", answer.text);
        answer.json
    }

    /// Gives `account` a private entry as malicious.
    pub(crate) async fn block(&self, guard: &Guard, account: u8) {
        self.put(guard, &format!("/api/entries/{}", g(account)), json!({"tags": ["malicious"]}))
            .await;
    }

    /// Every record of a collection, by its `next` links.
    pub(crate) async fn records(&self, guard: &Guard, path: &str) -> Vec<Value> {
        let (mut all, mut path) = (Vec::new(), path.to_owned());
        loop {
            let page = self.get(guard, &path).await;
            assert_eq!(page.status, 200, "{}", page.text);
            match page.json["_embedded"]["records"].as_array().unwrap().as_slice() {
                [] => return all,
                records => all.extend_from_slice(records),
            }
            path = page.json["_links"]["next"]["href"].as_str().unwrap().to_owned();
        }
    }

    pub(crate) async fn database(&self) -> Database {
        match &self.postgres {
            Some(postgres) => postgres.connect().await.unwrap(),
            None => Database::sqlite(&self.data_dir()),
        }
    }

    /// Runs `script` behind the guard's back. The connection keeps any lock that it took.
    pub(crate) async fn sql(&self, script: &str) -> Database {
        let database = self.database().await;
        database.run(script).await;
        database
    }
}

/// One field of each record.
pub(crate) fn column(records: &[Value], field: &str) -> Value {
    records.iter().map(|record| record[field].clone()).collect()
}
