//! A PostgreSQL database of a test's own.

use super::{Cluster, Database};

pub(crate) struct Postgres {
    pub(crate) url: String,
    /// The shared cluster, and the database's name there.
    shared: Option<(&'static Cluster, String)>,
}

impl Postgres {
    /// An empty one, in the cluster that all tests share.
    pub(crate) async fn new() -> Self {
        let cluster = Cluster::shared().await;
        let name = format!("test_{}", fastrand::u64(..));
        cluster.connect().await.unwrap().run(&format!("CREATE DATABASE {name}")).await;
        Self { url: cluster.url_of(&name), shared: Some((cluster, name)) }
    }

    /// The one that `cluster` starts with, through its pooler if it has one.
    pub(crate) fn of(cluster: &Cluster) -> Self {
        Self { url: cluster.url.clone(), shared: None }
    }

    pub(crate) async fn connect(&self) -> Result<Database, tokio_postgres::Error> {
        Database::postgres(&self.url).await
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        if let Some((cluster, name)) = &self.shared {
            cluster.drop_database(name);
        }
    }
}
