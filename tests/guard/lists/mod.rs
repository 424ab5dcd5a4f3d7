//! Directory files, private lists and uploads.

mod bulk_check;
mod customers;
mod files;
mod large;
mod sources;
mod uploads;

use crate::support::*;

fn to_customer(memo: &str) -> String {
    xdr(with_memo(memo, tx([pay(EXCHANGE)])))
}

async fn decisions(guard: &Guard, envelopes: &[String]) -> String {
    let mut decisions = Vec::new();
    for envelope in envelopes {
        decisions.push(guard.verdict(envelope).await["decision"].as_str().unwrap().to_owned());
    }
    decisions.join(" ")
}

/// The card of the lists page with this name.
async fn source(site: &Site, guard: &Guard, name: &str) -> Value {
    let all = site.get(guard, "/api/lists").await.json;
    let mut all = all["_embedded"]["records"].as_array().unwrap().iter();
    all.find(|source| source["name"] == name).cloned().unwrap_or_default()
}

/// Writes a file beside the store, and gives the flag `start` with its path.
fn with_file(site: &Site, start: &str, name: &str, content: impl AsRef<[u8]>) -> String {
    let (path, new) = (site.dir.path().join(name), site.dir.path().join("new"));
    std::fs::write(&new, content).unwrap();
    std::fs::rename(new, &path).unwrap();
    format!("{start}={}", path.display())
}
