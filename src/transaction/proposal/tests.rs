use serde_json::Value;
use stellar_xdr::*;

use super::{Given, Proposal, ProposalKind, ProposalKind::*, ProposalText};
use crate::transaction::{KnownAssets, Network, fixtures::*};

fn network() -> Network {
    Network::new("any")
}

fn read(kind: ProposalKind, text: &str, authorizer: Option<&str>) -> Result<Proposal, String> {
    let text = ProposalText { kind, text, authorizer, memo: None };
    text.read(network()).map_err(|error| error.to_string())
}

fn short(text: &str) -> String {
    (1..10).fold(text.to_owned(), |text, n| {
        let names = [(g(n), format!("#{n}")), (contract(n).to_string(), format!("C{n}"))];
        names.iter().fold(text, |text, (long, brief)| {
            let ends = long.parse::<crate::transaction::Address>().unwrap().abbreviated();
            text.replace(long, brief).replace(&ends, brief)
        })
    })
}

/// Its effects, or why it is refused.
fn told(kind: ProposalKind, text: &str, authorizer: Option<&str>) -> String {
    let known = KnownAssets::new(network(), Default::default());
    let words = |Proposal { envelope, given, .. }| {
        let description = envelope.describe(&known, &|_| None).limited_to(given);
        Vec::from_iter(description.messages()).join(" ")
    };
    short(&read(kind, text, authorizer).map_or_else(|refusal| refusal, words))
}

fn link(operation: &str, parameters: &[(&str, &str)]) -> String {
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(parameters).finish();
    format!("web+stellar:{operation}?{query}")
}

#[test]
fn a_payment_link() {
    let (payee, issuer, wallet) = (g(2), g(3), contract(5).to_string());
    let hash = base64([0xfb; 32]);
    let invalid = |why| format!("the uri is not valid: {why}");
    let pays = |rest| format!("The wallet pays 1.5 {rest}.");
    for (more, expected) in [
        (&[][..], pays("XLM to #2")),
        (&[("asset_code", "XLM"), ("asset_issuer", ""), ("amount", "1.5")], pays("XLM to #2")),
        (&[("asset_code", "COIN"), ("asset_issuer", &issuer)], pays("COIN (issued by #3) to #2")),
        (&[("memo", "7"), ("memo_type", "MEMO_ID")], pays("XLM to #2, memo 7")),
        (&[("memo", "a b")], pays("XLM to #2, memo \"a b\"")),
        (
            &[("memo", &hash), ("memo_type", "MEMO_HASH")],
            pays(&format!("XLM to #2, memo {}", "fb".repeat(32))),
        ),
        (&[("network_passphrase", "any")], pays("XLM to #2")),
        (&[("network_passphrase", "other")], invalid("it is for another network than the guard's")),
        (&[("destination", &issuer)], invalid("a parameter has two different values")),
        (&[("asset_code", "COIN")], invalid("it has an asset_code and no asset_issuer")),
        (
            &[("asset_code", "COIN"), ("asset_issuer", &wallet)],
            invalid("an asset's issuer must be an account"),
        ),
        (
            &[("memo", "x"), ("memo_type", "MEMO_ID")],
            invalid("its memo does not fit its memo_type"),
        ),
    ] {
        let text = link("pay", &[&[("destination", &*payee), ("amount", "1.5")], more].concat());
        assert_eq!(told(Uri, &text, None), expected, "{more:?}");
    }
    let in_coin = [("amount", "2"), ("asset_code", "COIN"), ("asset_issuer", &issuer)];
    let to = |payee| link("pay", &[&in_coin[..], &[("destination", payee)]].concat());
    assert_eq!(told(Uri, &to(&wallet), Some(&g(1))), "#1 pays 2 COIN (issued by #3) to C5.");
    assert_eq!(told(Uri, &to(&payee), Some(&wallet)), "C5 pays 2 COIN (issued by #3) to #2.");
    assert_eq!(told(Uri, &format!(" WEB+STELLAR://pay?destination={payee}\n"), None), "");
}

#[test]
fn a_template_can_run_whatever_its_sequence_number() {
    let challenge = tx([data("a.example auth", Some("nonce"))]);
    let unnamed = Transaction { source_account: plain(0), ..challenge.clone() };
    for (transaction, replace, given, source) in [
        (&challenge, "", Given::Transaction, g(SENDER)),
        (&challenge, "seqNum:N;N:yours", Given::Effects, g(SENDER)),
        (&challenge, "sourceAccount:X,seqNum:N;X:you,N:yours", Given::Effects, g(4)),
        (&unnamed, "", Given::Effects, g(4)),
    ] {
        let text = link("tx", &[("xdr", &xdr(transaction.clone())), ("replace", replace)]);
        let Proposal { envelope, given: found, .. } = read(Uri, &text, Some(&g(4))).unwrap();
        assert_eq!((found, envelope.validity().source.to_string()), (given, source));
        assert_eq!(envelope.imitated_login().is_some(), given == Given::Effects);
    }
}

#[test]
fn the_wallet_pays_where_a_template_says_that_it_is_an_operations_source() {
    let (text, replace) = (xdr(tx([pay(2), pay(3)])), "operations[1].sourceAccount:X;X:you");
    let expected = "#1 pays 0.0000001 XLM to #2. #4 pays 0.0000001 XLM to #3.";
    assert_eq!(
        told(Uri, &link("tx", &[("xdr", &text), ("replace", replace)]), Some(&g(4))),
        expected
    );
}

#[test]
fn an_authorization_and_both_of_its_preimages() {
    let paying = || call(6, "transfer", vec![account_value(4), account_value(2), 5_i128.into()]);
    let invocation = authorized(paying(), vec![]).root_invocation;
    let preimage = |network: Network| {
        encoded(&HashIdPreimage::SorobanAuthorization(HashIdPreimageSorobanAuthorization {
            network_id: network.id().into(),
            invocation: invocation.clone(),
            ..Default::default()
        }))
    };
    let bound = HashIdPreimageSorobanAuthorizationWithAddress {
        network_id: network().id().into(),
        address: ScAddress::Account(id(4)),
        invocation: invocation.clone(),
        ..Default::default()
    };
    let pays = "#4 pays 5 base units of the token C6 to #2.";
    let anonymous = "the authorizer is not valid: it is missing, and this `auth` does not say who is to sign it";
    let signer = g(4);
    for (text, authorizer, expected) in [
        (encoded(&signed_by(4, 1, paying())), None, pays),
        (encoded(&HashIdPreimage::SorobanAuthorizationWithAddress(bound)), None, pays),
        (encoded(&authorized(paying(), vec![])), Some(&*signer), pays),
        (preimage(network()), Some(&signer), pays),
        (preimage(network()), None, anonymous),
        (
            preimage(Network::new("other")),
            Some(&signer),
            "the auth is not valid: it is for another network than the guard's",
        ),
        (
            xdr(tx([pay(2)])),
            None,
            "the auth is not valid: it is a transaction envelope; give it as `tx`",
        ),
    ] {
        assert_eq!(told(Auth, &text, authorizer), expected);
    }
}

#[test]
fn a_site_is_the_host_that_a_browser_would_visit() {
    for text in [
        "evil.example",
        "evil.example:8443/?next=https://a.example",
        "https://a.example@EVIL.example/a.example#a.example",
        "https:\\\\evil.example\\@a.example",
        "http://%65vil.exa\tmple",
        "https://ｅｖｉｌ。example",
    ] {
        let texts = read(Url, text, None).unwrap().texts;
        assert_eq!(Vec::from_iter(texts.iter().map(|(_, host)| host)), ["evil.example"], "{text}");
    }
    for text in [
        "javascript:pay()",
        "\"https://evil.example\"",
        "\u{200b}https://evil.example",
        "hxxps://evil[.]example",
    ] {
        assert_eq!(told(Url, text, None), "the url is not valid: it is not the address of a site");
    }
}

#[test]
fn a_draft_shows_nothing_that_was_made_up() {
    let known = KnownAssets::new(network(), Default::default());
    let paying = link("pay", &[("destination", &g(2)), ("amount", "1")]);
    for (kind, text, fields) in [
        (Address, g(2), &[][..]),
        (Address, contract(5).to_string(), &[]),
        (ProposalKind::Asset, format!("COIN:{}", g(3)), &[]),
        (ProposalKind::Asset, contract(5).to_string(), &[]),
        (Uri, paying, &["effects", "outflows"]),
        (Tx, xdr(tx([])), &["effects", "max_fee", "outflows"]),
    ] {
        let Proposal { envelope, given, .. } = read(kind, &text, None).unwrap();
        let shown = serde_json::to_value(envelope.describe(&known, &|_| None).limited_to(given));
        let Ok(Value::Object(shown)) = shown else { panic!() };
        let mut names = Vec::from_iter(shown.keys());
        names.sort();
        assert_eq!(names, fields);
    }
}

#[test]
fn no_refusal_repeats_a_secret_key() {
    let secret =
        stellar_strkey::ed25519::PrivateKey([7; 32]).as_unredacted().to_string().to_string();
    for kind in [Tx, Auth, Uri, Address, ProposalKind::Asset] {
        assert!(!read(kind, &secret, None).unwrap_err().contains(&secret));
    }
}
