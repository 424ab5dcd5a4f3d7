//! Addresses that a contract call gives as bytes or text, and signatures in its credentials.

use sha2::{Digest, Sha256};
use stellar_xdr::*;

use crate::support::*;

const WALLET: u8 = 9;

fn text(text: &str) -> ScVal {
    ScVal::String(ScString(text.try_into().unwrap()))
}

fn calling(function: &str, argument: ScVal) -> String {
    xdr(tx([invoke(call(WALLET, function, vec![argument]), vec![])]))
}

/// The byte before `payee` reads as a digit.
fn hook(payee: &[u8]) -> ScVal {
    bytes_value([b"forward\0\0\08", payee, &[0; 3]].concat())
}

async fn with_list(addresses: &[String], flags: &[&str]) -> Guard {
    let flags = [&["--list", "sanctioned=l.txt"], flags].concat();
    guarded_with("l.txt", &addresses.join("\n"), &flags).await.0
}

#[tokio::test]
async fn a_listed_address_is_a_party_in_any_form() {
    let (eth, btc, bech32, pool) =
        (ether(0xab), base58(0, 7), segwit("bc", 7), contract(8).to_string());
    let guard = with_list(&[&eth, &btc, &bech32, &pool].map(String::clone), &[]).await;
    for (argument, address) in [
        (bytes_value([0xab; 20]), &eth),
        (bytes_value([&[0; 12][..], &[0xab; 20]].concat()), &eth),
        (bytes_value([&[0xab; 20][..], &[0; 12]].concat()), &eth),
        (bytes_value(&eth), &eth),
        (text(&eth.to_uppercase()), &eth),
        (text(&hex::encode([0xab; 20])), &eth),
        (text(&btc), &btc),
        (text(&bech32.to_uppercase()), &bech32),
        (bytes_value([SCAM; 32]), &g(SCAM)),
        (hook(&[0xab; 20]), &eth),
        (hook(&[SCAM; 32]), &g(SCAM)),
        (hook(eth.as_bytes()), &eth),
        (hook(g(SCAM).as_bytes()), &g(SCAM)),
        (bytes_value([&[7; 12][..], &[0xab; 20]].concat()), &eth),
        (text(&format!("a9059cbb0{}07", hex::encode([0xab; 20]))), &eth),
        (text(&format!("=:BTC.BTC:{bech32}:0")), &bech32),
        (map_value([(symbol("to"), vec_value([bytes_value([8; 32])]))]), &pool),
    ] {
        let below = vec![call(7, "burn", vec![argument.clone()])];
        let route = || call(WALLET, "route", vec![]);
        let nested = xdr(tx([invoke(route(), vec![authorized(route(), below)])]));
        for envelope in [calling("bridge", argument), nested] {
            let answer = guard.submit(&envelope).await;
            let finding = &answer.json["extras"]["guard"]["findings"][0];
            assert_eq!((answer.status, &finding["address"]), (400, &json!(address)));
            assert_eq!(finding["role"], "contract_party");
            let parties = guard.verdict(&envelope).await["parties"].clone();
            assert_eq!(parties.as_array().unwrap().last().unwrap()["address"], *address);
        }
    }
}

#[tokio::test]
async fn other_bytes_are_no_party_and_are_never_looked_up() {
    let service = Service::start().await;
    let flags = ["--directory=directory.json", "--directory", &service.source];
    let flags = [&flags[..], &["--directory-mode=lookup"]].concat();
    let dead = format!("0x{:040x}", 0xdead);
    let guard = with_list(&[ether(0), g(0), ether(0xab), dead], &flags).await;
    for argument in [
        bytes_value([0; 32]),
        bytes_value([0; 20]),
        text(&ether(0)),
        hook(&[0xab; 19]),
        hook(&[&[0; 18][..], &[0xde, 0xad]].concat()),
        bytes_value([0xac; 20]),
        bytes_value([EXCHANGE; 32]),
        text(&format!("COIN:{}", g(SCAM))),
    ] {
        let verdict = guard.verdict(&calling("bridge", argument)).await;
        assert_eq!(verdict["decision"], "forward");
        assert_eq!(verdict["parties"].as_array().unwrap().len(), 2, "{verdict}");
    }
    assert_eq!(service.lookups().concat().len(), 2);
}

#[tokio::test]
async fn the_policy_can_except_an_address_of_another_chain() {
    let (dir, horizon) = (workplace(), horizon().await);
    let exception =
        format!("[[exception]]\naddress = '{}'\nreason = 'Ours'\nexpires = 2999-01-01", ether(1));
    let policy = include_str!("../../policies/default.toml").to_owned() + &exception;
    std::fs::write(dir.path().join("p.toml"), policy).unwrap();
    std::fs::write(dir.path().join("l.txt"), [ether(1), ether(2)].join("\n")).unwrap();
    let guard = Guard::start(dir, &horizon.url, &["--policy=p.toml", "--list=unsafe=l.txt"]).await;
    assert_eq!(guard.findings(&calling("f", bytes_value([1; 20]))).await, NOTHING);
    assert_eq!(guard.findings(&calling("f", bytes_value([2; 20]))).await, ["listed/reject"]);
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    Plain,
    V2,
    ByDelegate,
}

/// `call`, with a credential of `authorizer` in which `signer` signs, and names itself as `named`.
fn signed_call(
    call: InvokeContractArgs,
    (kind, authorizer): (Kind, ScAddress),
    (signer, named): (&Key, &Key),
) -> String {
    let invocation = authorized(call.clone(), vec![]).root_invocation;
    let (network_id, nonce, signature_expiration_ledger) =
        (Hash(Sha256::digest(PASSPHRASE).into()), 5, 9);
    let signature = signer.sign_preimage(&match kind {
        Kind::Plain => HashIdPreimage::SorobanAuthorization(HashIdPreimageSorobanAuthorization {
            network_id,
            nonce,
            signature_expiration_ledger,
            invocation: invocation.clone(),
        }),
        Kind::V2 | Kind::ByDelegate => HashIdPreimage::SorobanAuthorizationWithAddress(
            HashIdPreimageSorobanAuthorizationWithAddress {
                network_id,
                nonce,
                signature_expiration_ledger,
                address: authorizer.clone(),
                invocation: invocation.clone(),
            },
        ),
    });
    let signature = vec_value([match authorizer {
        ScAddress::Contract(_) => map_value([(wallet_signer(named), vec_value([signature]))]),
        _ => map_value([
            (symbol("public_key"), bytes_value(named.public())),
            (symbol("signature"), signature),
        ]),
    }]);
    let own = |signature| SorobanAddressCredentials {
        address: authorizer,
        nonce,
        signature_expiration_ledger,
        signature,
    };
    let credentials = match kind {
        Kind::Plain => SorobanCredentials::Address(own(signature)),
        Kind::V2 => SorobanCredentials::AddressV2(own(signature)),
        Kind::ByDelegate => {
            let address = ScAddress::Account(id(7));
            let delegate = SorobanDelegateSignature { address, signature, ..Default::default() };
            SorobanCredentials::AddressWithDelegates(SorobanAddressCredentialsWithDelegates {
                address_credentials: own(ScVal::Void),
                delegates: vec![delegate].try_into().unwrap(),
            })
        }
    };
    let entry = SorobanAuthorizationEntry { credentials, root_invocation: invocation };
    xdr(tx([invoke(call, vec![entry])]))
}

fn wallet_signer(key: &Key) -> ScVal {
    vec_value([symbol("Ed25519"), bytes_value(key.public())])
}

#[tokio::test]
async fn a_listed_key_is_caught_in_any_credential_and_only_by_its_signature() {
    let (thief, owner) = (Key::new(1), Key::new(2));
    let guard = with_list(&[thief.account().to_string()], &[]).await;
    let findings = async |credential, keys| {
        guard.findings(&signed_call(call(200, "f", vec![]), credential, keys)).await
    };
    for kind in [Kind::Plain, Kind::V2, Kind::ByDelegate] {
        for victim in [ScAddress::Account(id(STRANGER)), contract(WALLET)] {
            let theft = findings((kind, victim.clone()), (&thief, &thief)).await;
            assert_eq!(theft, ["listed_signature/reject"], "{kind:?} {victim}");
            assert_eq!(findings((kind, victim.clone()), (&owner, &thief)).await, NOTHING);
            assert_eq!(findings((kind, victim), (&owner, &owner)).await, NOTHING);
        }
    }
    let own = ScAddress::Account(thief.account().account_id());
    assert_eq!(findings((Kind::Plain, own), (&thief, &thief)).await, ["listed/reject"]);
}

#[tokio::test]
async fn a_listed_key_may_leave_a_smart_wallet_and_nothing_more() {
    let (thief, owner) = (Key::new(1), Key::new(2));
    let guard = with_list(&[thief.account().to_string()], &[]).await;
    for (function, subject, authorizer, signer, expected) in [
        ("remove_signer", &thief, WALLET, &owner, "annotate"),
        ("remove_signer", &thief, WALLET, &thief, "annotate"),
        ("remove_signer", &thief, 8, &thief, "reject"),
        ("remove_signer", &owner, WALLET, &thief, "reject"),
        ("add_signer", &thief, WALLET, &owner, "reject"),
    ] {
        let call = call(WALLET, function, vec![wallet_signer(subject)]);
        let envelope = signed_call(call, (Kind::Plain, contract(authorizer)), (signer, signer));
        let verdict = guard.verdict(&envelope).await;
        assert_eq!(verdict["decision"], expected, "{verdict}");
    }
}

#[tokio::test]
async fn a_credentials_key_is_looked_up_where_there_is_no_mirror() {
    let (thief, owner, service) = (Key::new(1), Key::new(2), Service::start().await);
    let listing = json!({"address": thief.account().to_string(), "tags": ["malicious"]});
    service.entries.lock().unwrap().push(listing);
    let (guard, _horizon) =
        guarded(&["--directory", &service.source, "--directory-mode=lookup"]).await;
    let by = |key| signed_call(call(200, "f", vec![]), (Kind::V2, contract(WALLET)), (key, key));
    assert_eq!(guard.findings(&by(&thief)).await, ["listed_signature/reject"]);
    assert_eq!(guard.findings(&by(&owner)).await, NOTHING);
}

#[tokio::test]
async fn junk_signatures_cannot_use_up_the_verifications_and_pass() {
    let guard = with_list(&[ether(0xab)], &["--policy=monitor"]).await;
    let pair = || vec_value([bytes_value([SCAM; 32]), bytes_value([1; 64])]);
    for (pairs, expected) in [(128, &[][..]), (129, &["listed_signature/annotate"])] {
        let signature = vec_value(vec![pair(); pairs]);
        let own = SorobanAddressCredentials {
            address: contract(WALLET),
            signature,
            ..Default::default()
        };
        let entry = SorobanAuthorizationEntry {
            credentials: SorobanCredentials::Address(own),
            ..authorized(call(200, "f", vec![]), vec![])
        };
        let envelope = xdr(tx([invoke(call(200, "f", vec![]), vec![entry])]));
        assert_eq!(guard.findings(&envelope).await, expected);
    }
}
