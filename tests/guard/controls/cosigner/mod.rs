//! The guard as a signer of a hot wallet.

mod commands;
mod hardware;
mod signing;

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
};

use aws_lc_rs::signature::{ED25519, UnparsedPublicKey};
use stellar_xdr::{
    AccountId, Limits, OperationBody, PublicKey, ReadXdr, TransactionEnvelope,
    TransactionV1Envelope,
};

use super::*;

const HOT: u8 = 21;
const RECOVERY: u8 = 22;

/// The hot wallet, as the mock Horizon shows it. A clone shares it.
#[derive(Clone)]
struct Wallet(Arc<Mutex<Account>>);

#[derive(Debug, Clone, PartialEq)]
struct Account {
    weights: BTreeMap<String, u32>,
    thresholds: [u32; 3],
}

/// A site whose hot wallet has been set up.
struct Cosigned {
    site: Site,
    wallet: Wallet,
    /// The address of the guard's key.
    key: String,
    flags: Vec<String>,
}

fn address(seed: u8) -> String {
    Key::new(seed).account().to_string()
}

fn decode(envelope: &str) -> TransactionV1Envelope {
    let bytes = base64_simd::STANDARD.decode_to_vec(envelope.trim()).unwrap();
    let TransactionEnvelope::Tx(envelope) =
        TransactionEnvelope::from_xdr(bytes, Limits::none()).unwrap()
    else {
        panic!()
    };
    envelope
}

fn is_signed_by(key: &str, envelope: &str) -> bool {
    let AccountId(PublicKey::PublicKeyTypeEd25519(key)) = key.parse().unwrap();
    let hash = hex::decode(hash_of(envelope)).unwrap();
    let key = UnparsedPublicKey::new(&ED25519, key.0);
    decode(envelope).signatures.iter().any(|one| key.verify(&hash, &one.signature).is_ok())
}

/// From the hot wallet, and signed with its key.
fn withdrawal(xlm: i64, valid_for: i64) -> String {
    let bound = (jiff::Timestamp::now().as_second() + valid_for).cast_unsigned();
    by_the_hot_key(until(bound, distinct(payout(STRANGER, xlm))))
}

fn by_the_hot_key(transaction: Transaction) -> String {
    let tx = Transaction { source_account: Key::new(HOT).account(), fee: 100, ..transaction };
    let signatures = [Key::new(HOT).sign(PASSPHRASE, tx.clone())].try_into().unwrap();
    xdr(TransactionEnvelope::Tx(TransactionV1Envelope { tx, signatures }))
}

/// The flag for a closed policy, with `limit` on lumens.
fn closed_policy(site: &Site, limit: &str) -> String {
    let rules = [
        limit,
        &DAILY.replace("native", "fees"),
        "check = 'limit'\nasset = 'other'\nmax = 0",
        "check = 'operation_not_allowed'\nallow = ['payment']",
    ];
    let rules = rules.map(|rule| format!("{rule}\naccounts = ['{}']", address(HOT)));
    policy(site, &rules.each_ref().map(String::as_str))
}

/// The exit code, stdout and stderr of a `cosigner` command that reads the ledger.
fn cosigner(site: &Site, arguments: &[&str]) -> (i32, String, String) {
    let mut command = command(site.dir.path());
    command.env("SOFTHSM2_CONF", site.dir.path().join("softhsm2.conf"));
    command.env("HORIZON_GUARD_HORIZON", &site.horizon.url);
    command.env("HORIZON_GUARD_RECOVERY", address(RECOVERY));
    let output =
        tokio::task::block_in_place(|| command.arg("cosigner").args(arguments).output().unwrap());
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (output.status.code().unwrap(), out.trim().to_owned(), err)
}

impl Wallet {
    fn on(horizon: &Mock) -> Self {
        let account = Account { weights: [(address(HOT), 1)].into(), thresholds: [0; 3] };
        let wallet = Self(Arc::new(Mutex::new(account)));
        wallet.script(horizon, |_| None);
        wallet
    }

    /// `answer` has the first say.
    fn script(
        &self,
        horizon: &Mock,
        mut answer: impl FnMut(&Seen) -> Option<Reply> + Send + 'static,
    ) {
        let wallet = self.clone();
        horizon.script(move |seen| {
            answer(seen)
                .or_else(|| Some(json_response(200, &wallet.document(seen.uri.path())?).into()))
        });
    }

    fn document(&self, path: &str) -> Option<Value> {
        let Account { weights, thresholds: [low, medium, high] } = self.account();
        let signers = Vec::from_iter(
            weights.iter().map(|(key, weight)| json!({"key": key, "weight": weight})),
        );
        match path {
            "/" => Some(json!({
                "network_passphrase": PASSPHRASE,
                "history_elder_ledger": 2,
                "history_latest_ledger": 1000,
                "history_latest_ledger_closed_at": jiff::Timestamp::now(),
            })),
            _ if path == format!("/accounts/{}", address(HOT)) => Some(json!({
                "sequence": "7",
                "signers": signers,
                "thresholds": {"low_threshold": low, "med_threshold": medium, "high_threshold": high},
            })),
            _ => None,
        }
    }

    fn account(&self) -> Account {
        self.0.lock().unwrap().clone()
    }

    /// Runs the transaction that a command has printed.
    fn apply(&self, (code, envelope, explanation): (i32, String, String)) {
        assert_eq!(code, 0, "{explanation}");
        let transaction = decode(&envelope).tx;
        assert_eq!(
            (&transaction.source_account, transaction.seq_num.0),
            (&Key::new(HOT).account(), 8)
        );
        let mut account = self.0.lock().unwrap();
        for operation in &transaction.operations {
            let OperationBody::SetOptions(op) = &operation.body else { panic!() };
            account.weights.extend(op.signer.iter().map(|one| (one.key.to_string(), one.weight)));
            account.weights.retain(|_, weight| *weight > 0);
            let new = [op.low_threshold, op.med_threshold, op.high_threshold];
            account.thresholds = [0, 1, 2].map(|at| new[at].unwrap_or(account.thresholds[at]));
        }
    }
}

impl Cosigned {
    fn with_a_file(site: Site) -> Self {
        let file = site.dir.path().join("key").display().to_string();
        Self::new(site, &file)
    }

    fn new(site: Site, source: &str) -> Self {
        let wallet = Wallet::on(&site.horizon);
        let (code, key, error) = cosigner(&site, &["new", source]);
        assert_eq!(code, 0, "{error}");
        wallet.apply(cosigner(&site, &["setup", &address(HOT), "--cosigner-key", source]));
        let flags = vec![
            closed_policy(&site, DAILY),
            format!("--cosign={}", address(HOT)),
            format!("--recovery={}", address(RECOVERY)),
            format!("--cosigner-key={source}"),
        ];
        Self { site, wallet, key, flags }
    }

    async fn guard(&self, more: &[&str]) -> Guard {
        let flags =
            Vec::from_iter(self.flags.iter().map(String::as_str).chain(more.iter().copied()));
        let guard = self.site.guard(&flags).await;
        guard.wait_for_log("enforced").await;
        guard
    }

    fn last_sent(&self) -> String {
        submitted(&self.site.horizon).pop().unwrap()
    }

    fn refuse_submissions(&self, reply: impl Fn() -> Reply + Send + 'static) {
        self.wallet.script(&self.site.horizon, move |seen| (seen.method == "POST").then(&reply));
    }

    async fn outcomes(&self, guard: &Guard) -> Value {
        column(&self.site.records(guard, "/api/decisions").await, "outcome")
    }
}
