//! Curated lists of assets, as SEP-42 defines them.

use std::io::{Read, Seek};

use anyhow::{Context, bail, ensure};
use serde::Deserialize;

use super::{
    archive::{self, Content},
    report::ListReport,
};
use crate::transaction::Credit;

/// SEP-42 allows 200 kB.
const LARGEST: u64 = 2 << 20;

/// The parts of a list that are read.
#[derive(Deserialize)]
struct AssetList {
    network: Option<String>,
    assets: Vec<ListedAsset>,
}

/// A token that is no classic asset has only a contract, and perhaps its symbol as a code.
#[derive(Deserialize)]
struct ListedAsset {
    code: Option<String>,
    issuer: Option<String>,
    contract: Option<String>,
}

/// A flawed asset refuses the list: left out, it could pass for a counterfeit of its namesake.
pub(crate) fn read_assets(
    file: &mut (impl Read + Seek),
) -> anyhow::Result<(Vec<Credit>, ListReport)> {
    let AssetList { network, assets } = archive::open(file, LARGEST, |content| match content {
        Content::Text(text, _) => {
            serde_json::from_reader(text.reader()).context("it is no SEP-42 list of assets")
        }
        Content::Workbook(_) => bail!("it is a workbook, and no SEP-42 list of assets"),
    })?;
    let is_public = |name: String| ["public", "mainnet", "pubnet"].contains(&&*name.to_lowercase());
    ensure!(
        network.is_none_or(is_public),
        "it is not for the public network, where alone pins count"
    );
    let mut credits = Vec::new();
    let mut tokens = 0;
    for (number, ListedAsset { code, issuer, contract }) in (1..).zip(assets) {
        match (code, issuer.filter(|issuer| !issuer.is_empty())) {
            (Some(code), Some(issuer)) => {
                let credit = format!("{}:{}", code.trim(), issuer.trim()).parse();
                credits.push(credit.with_context(|| format!("asset {number}"))?);
            }
            (_, None) if contract.is_some() => tokens += 1,
            _ => bail!("asset {number}: it needs a `code` and an `issuer`, or a `contract`"),
        }
    }
    ensure!(!credits.is_empty(), "it has no asset with a `code` and an `issuer`");
    let mut report = ListReport::default();
    if tokens > 0 {
        report.warn(format!("left out {tokens} of its assets, which have no issuer to pin"));
    }
    Ok((credits, report))
}
