//! Reads the events of tokens (SEP-41), which classic payments emit too (CAP-67).
//!
//! Any contract can emit any topics, so only the emitter is believed.

use base64_simd::STANDARD;
use stellar_xdr::{Limits, ReadXdr, ScVal};

use super::{
    Address, Amount, Asset, Funds, Holder, MemoType, Movement, Network, Payee, value::field,
};

/// The network allows one transaction 16 KiB of events.
const LIMITS: Limits = Limits { depth: 100, len: 64 << 10 };

/// The topics of an event that moves tokens.
pub(crate) struct TokenEvent {
    name: Name,
    /// Those after the name.
    topics: Vec<ScVal>,
}

/// The first topic.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Name {
    Transfer,
    Mint,
    Burn,
    Clawback,
}

/// Why an event cannot be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum EventError {
    #[error("a topic or its data is not XDR that this guard knows")]
    Encoding,
    #[error("its topics do not say who paid whom")]
    Topics,
    #[error("its data has no amount of zero or more")]
    Amount,
    #[error("its to_muxed_id is not a number, text or bytes")]
    Memo,
}

impl TokenEvent {
    /// The first topics of the events that pay someone.
    pub(crate) const NAMES: [&str; 3] = ["transfer", "mint", "burn"];

    /// `None` for any other kind of event. Each topic is in base64.
    pub(crate) fn decode(topics: &[impl AsRef<str>]) -> Result<Option<Self>, EventError> {
        let Some((first, rest)) = topics.split_first() else { return Ok(None) };
        let name = Name::of(&decode(first)?).filter(|name| *name != Name::Clawback);
        let Some(name) = name else { return Ok(None) };
        Ok(Some(Self { name, topics: rest.iter().map(decode).collect::<Result<_, _>>()? }))
    }

    /// `None` unless it changes a balance. Unlike `decode`, it takes a clawback too.
    pub(super) fn of(topics: &[ScVal]) -> Option<Self> {
        let (first, rest) = topics.split_first()?;
        Some(Self { name: Name::of(first)?, topics: rest.to_vec() })
    }

    /// How much of what has moved, with who has lost it and who has got it. An asset's issuer is
    /// on the other side of a mint or a burn, as in a deposit.
    pub(super) fn flow(
        &self,
        emitter: Address,
        data: &ScVal,
        network: Network,
    ) -> Option<(Asset, u128, [Option<Address>; 2])> {
        let genuine = self.genuine_asset(emitter, network);
        let issuer = genuine.and_then(Asset::credit).map(|credit| credit.issuer);
        let sides = self.sides()?.map(|side| side.map_or(issuer, |one| holder(one)?.address()));
        Some((genuine.unwrap_or(Asset::Token(emitter)), amount(data).ok()?, sides))
    }

    /// Whether it could be from or to an address that `is_ours`.
    pub(crate) fn concerns(&self, is_ours: impl Fn(&Address) -> bool) -> bool {
        let named = self.topics.iter().filter_map(|topic| holder(topic)?.address());
        let issued = (self.name != Name::Transfer).then(|| self.named_asset()?.credit()).flatten();
        named.chain(issued.map(|credit| credit.issuer)).any(|address| is_ours(&address))
    }

    /// `None` if it paid no address. `data` is in base64.
    pub(crate) fn movement(
        &self,
        emitter: Address,
        data: &str,
        network: Network,
    ) -> Result<Option<Movement>, EventError> {
        let named = self.named_asset();
        let genuine = self.genuine_asset(emitter, network);
        let issuer = genuine.and_then(Asset::credit).map(|credit| credit.issuer);
        let [from, to] = self.sides().ok_or(EventError::Topics)?;
        let from = from.map(|topic| holder(topic).ok_or(EventError::Topics)).transpose()?;
        let from = from.or(issuer.map(Holder::Address));
        let to = to.map_or(Ok(issuer.map(Payee::from)), payee)?;
        let Some(Payee { address: to, muxed_id }) = to else { return Ok(None) };
        let (units, memo) = amount_and_memo(&decode(&data)?)?;
        let (memo_type, memo) = muxed_id.map(|id| (MemoType::Id, id.to_string())).or(memo).unzip();
        Ok(Some(Movement {
            from,
            to,
            asset: genuine.unwrap_or(Asset::Token(emitter)),
            units,
            memo,
            memo_type,
            claimed_asset: named.filter(|_| genuine.is_none()),
        }))
    }

    /// Who has paid what into a claimable balance or a pool. No `movement` tells of that.
    pub(crate) fn payment_into_entry(
        &self,
        emitter: Address,
        data: &str,
        network: Network,
    ) -> Option<(Address, Holder, Funds)> {
        let (Name::Transfer, [sender, to, ..]) = (self.name, self.topics.as_slice()) else {
            return None;
        };
        let entry = holder(to).filter(|to| to.address().is_none())?;
        let (units, _) = amount_and_memo(&decode(&data).ok()?).ok()?;
        let funds = Funds {
            asset: self.genuine_asset(emitter, network)?,
            amount: Amount::Exact(units.into()),
        };
        Some((holder(sender)?.address()?, entry, funds))
    }

    /// The topics that say who has lost and who has got. `None` stands for the issuer.
    fn sides(&self) -> Option<[Option<&ScVal>; 2]> {
        match (self.name, self.topics.as_slice()) {
            (Name::Transfer, [from, to, ..]) => Some([Some(from), Some(to)]),
            // Older tokens name their admin first.
            (Name::Mint, [_, to @ ScVal::Address(_), ..] | [to, ..]) => Some([None, Some(to)]),
            (Name::Clawback, [_, from @ ScVal::Address(_), ..] | [from, ..])
            | (Name::Burn, [from, ..]) => Some([Some(from), None]),
            _ => None,
        }
    }

    fn genuine_asset(&self, emitter: Address, network: Network) -> Option<Asset> {
        self.named_asset().filter(|asset| network.contract_of(*asset) == Some(emitter))
    }

    /// The classic asset that it says it is of.
    fn named_asset(&self) -> Option<Asset> {
        self.topics.iter().find_map(|topic| {
            let ScVal::String(name) = topic else { return None };
            Asset::classic(str::from_utf8(name).ok()?).ok()
        })
    }
}

impl Name {
    fn of(topic: &ScVal) -> Option<Self> {
        let ScVal::Symbol(name) = topic else { return None };
        match name.as_slice() {
            b"transfer" => Some(Self::Transfer),
            b"mint" => Some(Self::Mint),
            b"burn" => Some(Self::Burn),
            b"clawback" => Some(Self::Clawback),
            _ => None,
        }
    }
}

fn decode(text: &impl AsRef<str>) -> Result<ScVal, EventError> {
    let bytes = STANDARD.decode_to_vec(text.as_ref()).map_err(|_| EventError::Encoding)?;
    ScVal::from_xdr(bytes, LIMITS).map_err(|_| EventError::Encoding)
}

fn holder(topic: &ScVal) -> Option<Holder> {
    let ScVal::Address(address) = topic else { return None };
    Holder::of(address)
}

/// `None` for a claimable balance or a pool.
fn payee(topic: &ScVal) -> Result<Option<Payee>, EventError> {
    let ScVal::Address(address) = topic else { return Err(EventError::Topics) };
    Ok(Payee::of_contract_value(address))
}

/// The data is an amount, or a map that has one.
fn amount(data: &ScVal) -> Result<u128, EventError> {
    let ScVal::I128(amount) = field(data, "amount").unwrap_or(data) else {
        return Err(EventError::Amount);
    };
    i128::from(amount).try_into().map_err(|_| EventError::Amount)
}

fn amount_and_memo(data: &ScVal) -> Result<(u128, Option<(MemoType, String)>), EventError> {
    let units = amount(data)?;
    let memo = match field(data, "to_muxed_id") {
        None | Some(ScVal::Void) => None,
        Some(ScVal::U64(id)) => Some((MemoType::Id, id.to_string())),
        Some(ScVal::String(text)) => Some((MemoType::Text, text.to_utf8_string_lossy())),
        Some(ScVal::Bytes(hash)) => Some((MemoType::Hash, hex::encode(hash))),
        Some(_) => return Err(EventError::Memo),
    };
    Ok((units, memo))
}

#[cfg(test)]
mod tests {
    use stellar_xdr::{self as xdr, ClaimableBalanceId, MuxedEd25519Account, PoolId, ScAddress};

    use super::*;
    use crate::transaction::fixtures::*;

    const PASSPHRASE: &str = "A test network";

    /// As `from to amount asset memo claimed`, with `#3` for account 3 and `C3` for contract 3.
    fn read(emitter: &ScAddress, name: &str, topics: &[ScVal], data: ScVal) -> String {
        let topics = Vec::from_iter([symbol(name)].iter().chain(topics).map(encoded));
        let Some(event) = TokenEvent::decode(&topics).unwrap() else { return "other".into() };
        let emitter = Address::of_contract_value(emitter).unwrap();
        let text = match event.movement(emitter, &encoded(&data), Network::new(PASSPHRASE)) {
            Err(error) => format!("{error:?}"),
            Ok(None) => "nobody".into(),
            Ok(Some(Movement { from, to, asset, units, memo, claimed_asset, .. })) => {
                assert!(event.concerns(|address| *address == to));
                let from = from.map_or("-".into(), |from| from.to_string());
                let rest =
                    memo.into_iter().chain(claimed_asset.map(|asset| format!("not {asset}")));
                rest.fold(format!("{from} {to} {units} {asset}"), |text, more| text + " " + &more)
            }
        };
        assert!(!event.concerns(|address| *address == Address::Account([77; 32])));
        (1..10).fold(text, |text, n| {
            text.replace(&g(n), &format!("#{n}"))
                .replace(&contract(n).to_string(), &format!("C{n}"))
        })
    }

    #[test]
    fn only_the_emitter_says_which_asset_has_moved() {
        let [lumens, coin] =
            [xdr::Asset::Native, asset(3)].map(|one| asset_contract(PASSPHRASE, one));
        let elsewhere = asset_contract("Another network", xdr::Asset::Native);
        let [one, two, admin] = [1, 2, 4].map(account_value);
        let native = text_value("native");
        let named = text_value(format!("COIN:{}", g(3)));
        let token = contract(9);
        for (emitter, name, topics, expected) in [
            (&lumens, "transfer", vec![&one, &two, &native], "#1 #2 5 native".to_owned()),
            (&coin, "transfer", vec![&one, &two, &named], "#1 #2 5 COIN:#3".into()),
            (&token, "transfer", vec![&one, &two], "#1 #2 5 C9".into()),
            (&token, "transfer", vec![&one, &two, &text_value("Gold")], "#1 #2 5 C9".into()),
            (&token, "transfer", vec![&one, &two, &named], "#1 #2 5 C9 not COIN:#3".into()),
            (
                &elsewhere,
                "transfer",
                vec![&one, &two, &native],
                format!("#1 #2 5 {elsewhere} not native"),
            ),
            (&coin, "mint", vec![&two, &named], "#3 #2 5 COIN:#3".into()),
            (&coin, "mint", vec![&admin, &two, &named], "#3 #2 5 COIN:#3".into()),
            (&token, "mint", vec![&admin, &two], "- #2 5 C9".into()),
            (&token, "mint", vec![&two, &named], "- #2 5 C9 not COIN:#3".into()),
            (&coin, "burn", vec![&one, &named], "#1 #3 5 COIN:#3".into()),
            (&token, "burn", vec![&one, &named], "nobody".into()),
            (&coin, "clawback", vec![&one, &named], "other".into()),
            (&token, "transfer", vec![&one], "Topics".into()),
            (&token, "transfer", vec![&native, &two], "Topics".into()),
            (&token, "mint", vec![], "Topics".into()),
        ] {
            let topics = Vec::from_iter(topics.into_iter().cloned());
            assert_eq!(read(emitter, name, &topics, 5_i128.into()), expected);
        }
    }

    #[test]
    fn the_data_has_an_amount_and_perhaps_a_memo() {
        let with =
            |memo| map_value([(symbol("amount"), 5_i128.into()), (symbol("to_muxed_id"), memo)]);
        for (data, expected) in [
            (0_i128.into(), "#1 #2 0 C9".to_owned()),
            (i128::MAX.into(), format!("#1 #2 {} C9", i128::MAX)),
            (with(ScVal::U64(u64::MAX)), format!("#1 #2 5 C9 {}", u64::MAX)),
            (with(text_value(b"caf\xe9")), "#1 #2 5 C9 caf\u{fffd}".into()),
            (with(bytes_value([0xab; 32])), format!("#1 #2 5 C9 {}", "ab".repeat(32))),
            (with(ScVal::Void), "#1 #2 5 C9".into()),
            (with(ScVal::Bool(true)), "Memo".into()),
            ((-1_i128).into(), "Amount".into()),
            (ScVal::U32(5), "Amount".into()),
            (map_value([(symbol("to_muxed_id"), ScVal::U64(5))]), "Amount".into()),
        ] {
            assert_eq!(read(&contract(9), "transfer", &[1, 2].map(account_value), data), expected);
        }
    }

    #[test]
    fn a_balance_or_a_pool_can_pay_and_a_muxed_id_is_a_memo() {
        let transfer = |from: &ScAddress, to: &ScAddress| {
            let topics = [from, to].map(|address| ScVal::Address(address.clone()));
            read(&contract(9), "transfer", &topics, 5_i128.into())
        };
        let muxed = ScAddress::MuxedAccount(MuxedEd25519Account { id: 7, ed25519: [2; 32].into() });
        for entry in [
            ScAddress::ClaimableBalance(ClaimableBalanceId::ClaimableBalanceIdTypeV0(
                [5; 32].into(),
            )),
            ScAddress::LiquidityPool(PoolId([5; 32].into())),
        ] {
            assert_eq!(transfer(&entry, &muxed), format!("{entry} #2 5 C9 7"));
            assert_eq!(transfer(&muxed, &entry), "nobody");
            assert_eq!(entry.to_string().parse().ok(), Holder::of(&entry));
        }
    }
}
