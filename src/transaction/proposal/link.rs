//! SEP-7's `web+stellar:pay` and `web+stellar:tx` links.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, anyhow, bail, ensure};
use stellar_xdr::{Memo, MuxedAccount};
use url::Url;

use super::{
    Given, Proposal,
    draft::{self, Payment},
    host_of,
};
use crate::transaction::{Address, Asset, Envelope, Network, Payee, Stroops, TextPlace};

/// A link's parameters, without the empty ones.
struct Parameters(BTreeMap<String, String>);

pub(super) fn read(text: &str, wallet: Address, network: Network) -> anyhow::Result<Proposal> {
    let link = Url::parse(text).ok().filter(|link| link.scheme() == "web+stellar");
    let link = link.context("a SEP-7 link starts with web+stellar:")?;
    let parameters = Parameters::of(&link)?;
    ensure!(
        parameters.get("network_passphrase").is_none_or(|named| Network::new(named) == network),
        "it is for another network than the guard's"
    );
    let proposal = match link.host_str().unwrap_or(link.path()).trim_matches('/') {
        "pay" => parameters.payment(wallet, network)?,
        "tx" => parameters.transaction(wallet)?,
        _ => bail!("its operation is neither pay nor tx"),
    };
    Ok(Proposal { texts: parameters.texts()?, ..proposal })
}

impl Parameters {
    /// Of two values, a wallet might take the one that was not checked.
    fn of(link: &Url) -> anyhow::Result<Self> {
        let mut all = BTreeMap::new();
        for (name, value) in link.query_pairs().into_owned() {
            let earlier = all.insert(name, value.clone());
            ensure!(earlier.is_none_or(|one| one == value), "a parameter has two different values");
        }
        all.retain(|_, value| !value.is_empty());
        Ok(Self(all))
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    fn payment(&self, from: Address, network: Network) -> anyhow::Result<Proposal> {
        let to = Payee::parse(self.get("destination").context("it has no destination")?.trim());
        let to = to.map_err(|cause| anyhow!("its destination is no address: {cause}"))?;
        let amount = self.get("amount").map(stroops).transpose();
        let amount = amount.map_err(|cause| anyhow!("its amount cannot be read: {cause}"))?;
        let amount = amount.filter(|stroops| *stroops > 0);
        let given = if amount.is_some() { Given::Effects } else { Given::Parties };
        let payment = Payment { from, to, asset: self.asset()?, amount, memo: self.memo()? };
        Ok(Proposal::new(payment.draft(network)?, given))
    }

    fn asset(&self) -> anyhow::Result<Asset> {
        match (self.get("asset_code"), self.get("asset_issuer")) {
            (None | Some("XLM" | "native"), None) => Ok(Asset::Native),
            (Some(code), Some(issuer)) => Asset::classic(&format!("{code}:{issuer}"))
                .map_err(|cause| anyhow!("its asset cannot be read: {cause}")),
            (Some(_), None) => bail!("it has an asset_code and no asset_issuer"),
            (None, Some(_)) => bail!("it has an asset_issuer and no asset_code"),
        }
    }

    fn memo(&self) -> anyhow::Result<Memo> {
        let Some(text) = self.get("memo") else { return Ok(Memo::None) };
        let kind = self.get("memo_type").unwrap_or("text").to_lowercase();
        let memo = match kind.trim_start_matches("memo_") {
            "text" => text.try_into().ok().map(Memo::Text),
            "id" => text.parse().ok().map(Memo::Id),
            "hash" => draft::hash_of(text).map(|hash| Memo::Hash(hash.into())),
            "return" => draft::hash_of(text).map(|hash| Memo::Return(hash.into())),
            _ => bail!("its memo_type is not MEMO_TEXT, MEMO_ID, MEMO_HASH or MEMO_RETURN"),
        };
        memo.context("its memo does not fit its memo_type")
    }

    /// A wallet fills in a template's source and sequence number, so it can run even with 0 there.
    fn transaction(&self, wallet: Address) -> anyhow::Result<Proposal> {
        let envelope = self.get("xdr").context("it has no xdr")?.parse::<Envelope>();
        let envelope = envelope.map_err(|cause| anyhow!("its xdr is no envelope: {cause}"))?;
        let replaced = self.get("replace");
        if replaced.is_none() && envelope.validity().source != Address::UNNAMED {
            return Ok(envelope.into());
        }
        let fields = replaced.into_iter().flat_map(|all| all.split([',', ':', ';']));
        let fields =
            BTreeSet::from_iter(fields.map(|field| field.trim().trim_start_matches("tx.")));
        let fill = |source: &mut MuxedAccount, field: &str| {
            if fields.contains(field) || Address::from(&*source) == Address::UNNAMED {
                *source = draft::source_for(wallet);
            }
        };
        let filled = envelope.changed(|transaction| {
            transaction.seq_num.0 = transaction.seq_num.0.max(1);
            fill(&mut transaction.source_account, "sourceAccount");
            for (index, operation) in transaction.operations.iter_mut().enumerate() {
                let source =
                    operation.source_account.get_or_insert(transaction.source_account.clone());
                fill(source, &format!("operations[{index}].sourceAccount"));
            }
        });
        Ok(Proposal::new(filled?, Given::Effects))
    }

    fn texts(&self) -> anyhow::Result<Vec<(TextPlace, String)>> {
        let host = |callback: &str| {
            host_of(callback.strip_prefix("url:").unwrap_or(callback))
                .context("its callback is no URL")
        };
        let places = [
            (TextPlace::Callback, self.get("callback").map(host).transpose()?),
            (TextPlace::Origin, self.get("origin_domain").map(str::to_owned)),
            (TextPlace::Message, self.get("msg").map(str::to_owned)),
        ];
        Ok(places.into_iter().filter_map(|(place, text)| Some((place, text?))).collect())
    }
}

fn stroops(text: &str) -> anyhow::Result<i64> {
    let Stroops(units) = text.trim().parse()?;
    units.try_into().ok().context("it is too large")
}
