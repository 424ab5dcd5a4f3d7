//! The ways to reach PostgreSQL: through a pooler, over TLS, among several hosts, and with a
//! password from elsewhere.

use std::fs;

use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair, SigningKey,
};
use x509_cert::der::{Decode, Encode, asn1::BitString};

use crate::support::*;

/// Two replicas start together, and then do some of everything under load.
async fn replicas_work_through_pgbouncer(mode: &str, server_connections: usize) {
    let mut cluster = Cluster::new().await;
    cluster.pool(mode, server_connections).await;
    let site = Site::on(Postgres::of(&cluster)).await;
    let (one, other) = tokio::join!(site.guard(&[]), site.guard(&[]));
    let load = Load::default();
    let everything = async {
        let payment = xdr(tx([pay(9)]));
        assert_eq!(one.submit(&payment).await.status, 200);
        site.block(&other, 9).await;
        let refusal = other.submit(&payment).await;
        assert_eq!(refusal.json["extras"]["guard"]["previously_forwarded"], true);
        let found = site.records(&one, &format!("/api/decisions?address={}", g(9))).await;
        assert_eq!(column(&found, "outcome"), json!(["succeeded", "blocked"]));
        assert!(site.stdout(&["replay", "--address", &g(9)]).contains("1  forward → reject"));
        load.passes(300).await;
    };
    load.during(&[&one, &other], everything).await;
    load.audit(&site, &one).await;
    assert_eq!(*load.held_back.lock().unwrap(), NOTHING);

    // Whoever gets a server connection next finds nothing of the guard's on it.
    let next = Database::postgres(&cluster.url).await.unwrap();
    let left = "SELECT name FROM pg_prepared_statements UNION SELECT name FROM pg_settings \
        WHERE source = 'session' AND name NOT IN ('application_name', 'client_encoding')";
    assert_eq!(next.rows(left).await, [[]; 0]);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL and PgBouncer"]
async fn pgbouncer_works_in_session_mode() {
    // The pool that the manual asks for: room for both guards and one command.
    let (_, rest) = include_str!("../../../docs/store.md").split_once("keeps up to ").unwrap();
    let each: usize = rest.split(' ').next().unwrap().parse().unwrap();
    replicas_work_through_pgbouncer("session", 3 * each).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL and PgBouncer"]
async fn pgbouncer_works_in_transaction_mode() {
    replicas_work_through_pgbouncer("transaction", 2).await;
}

/// Whether `keys create` gets into the store, or else what it says.
fn connects(url: &str, variables: &[(&str, &str)]) -> Result<(), String> {
    let dir = workplace();
    let name = fastrand::u64(..).to_string();
    let mut create = command(dir.path());
    create.args(["keys", "create", &name, "--database-url", url]).envs(variables.iter().copied());
    let output = create.output().unwrap();
    output.status.success().then_some(()).ok_or(String::from_utf8(output.stderr).unwrap())
}

/// Asks `rule` of the users other than the test's own.
async fn restart_with(postgres: &mut Cluster, rule: &str) {
    postgres.connect().await.unwrap().run("CREATE USER ann SUPERUSER PASSWORD 'a:b'").await;
    postgres.write("data/pg_hba.conf", &format!("host all guard all trust\n{rule}\n"));
    postgres.stop();
    postgres.start().await;
}

/// Each query of `url` must connect, or be refused with these words.
#[track_caller]
fn assert_outcomes(url: &str, variables: &[(&str, &str)], cases: &[(&str, Option<&str>)]) {
    for (query, refusal) in cases {
        match (connects(&format!("{url}?{query}"), variables), refusal) {
            (Ok(()), None) => {}
            (Err(said), Some(refusal)) if said.contains(refusal) => {}
            (outcome, _) => panic!("{query}: {outcome:?}"),
        }
    }
}

fn write(postgres: &Cluster, name: &str, content: &str) -> String {
    postgres.write(name, content).display().to_string()
}

/// Takes effect at the next start. Gives the certificate's path.
fn serve_tls(postgres: &Cluster, certificate: &str, key: &KeyPair, settings: &str) -> String {
    let certificate = write(postgres, "server.crt", certificate);
    let key = write(postgres, "server.key", &key.serialize_pem());
    let tls = format!("ssl=on\nssl_cert_file='{certificate}'\nssl_key_file='{key}'\n{settings}");
    postgres.write("data/postgresql.auto.conf", &tls);
    certificate
}

fn named(common_name: &str, alternative_names: &[&str]) -> CertificateParams {
    let names = Vec::from_iter(alternative_names.iter().map(ToString::to_string));
    let mut params = CertificateParams::new(names).unwrap();
    params.distinguished_name.push(DnType::CommonName, common_name);
    params
}

/// As `openssl req -x509` makes it.
fn as_authority(mut params: CertificateParams) -> CertificateParams {
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params
}

fn authority(name: &str) -> CertifiedIssuer<'static, KeyPair> {
    let params = as_authority(named(name, &[]));
    CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap()
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn each_sslmode_checks_what_it_promises() {
    let mut postgres = Cluster::new().await;
    assert_outcomes(&postgres.url, &[], &[("sslmode=require", Some("does not support TLS"))]);

    let issuer = authority("ours");
    let root = write(&postgres, "root.crt", &issuer.pem());
    let other = write(&postgres, "other.crt", &authority("other").pem());
    let key = KeyPair::generate().unwrap();
    let issue = |name| named(name, &[name]).signed_by(&key, &issuer).unwrap().pem();
    serve_tls(&postgres, &issue("localhost"), &key, &format!("ssl_ca_file='{root}'"));
    let client = write(&postgres, "ann.crt", &issue("ann"));
    let client_key = write(&postgres, "ann.key", &key.serialize_pem());
    restart_with(&mut postgres, "hostssl all ann all cert").await;

    let url = postgres.url.replace("guard:s3cret", "ann");
    assert_outcomes(&url, &[], &[("", Some("client certificate"))]);
    let with = |variable| [("PGSSLCERT", &*client), ("PGSSLKEY", &client_key), variable];
    let untrusted = Some("UnknownIssuer");
    let system_trusts_another = [
        ("", None),
        ("sslmode=require", None),
        ("sslmode=disable", Some("no encryption")),
        (&format!("sslmode=require&sslrootcert={root}"), None),
        (&format!("sslmode=verify-ca&sslrootcert={root}"), None),
        (&format!("sslmode=verify-full&sslrootcert={root}"), Some("not valid for name")),
        (&format!("sslmode=verify-full&sslrootcert={root}&host=localhost"), None),
        ("sslmode=verify-full&host=localhost", untrusted),
        ("sslmode=verify-full&sslrootcert=none.pem", Some("cannot read none.pem")),
        ("sslkey=-----BEGIN+PRIVATE+KEY-----", Some("not its text")),
        ("sslmode=verify_full", Some("sslmode must be")),
    ];
    assert_outcomes(&url, &with(("SSL_CERT_FILE", &other)), &system_trusts_another);

    let system_trusts_it = [
        ("sslmode=verify-ca", Some("needs sslrootcert")),
        ("sslmode=verify-ca&sslrootcert=system", Some("needs sslmode=verify-full")),
        ("sslrootcert=system", Some("not valid for name")),
        ("sslrootcert=system&host=localhost", None),
        ("sslmode=verify-full&host=localhost", None),
        (&format!("sslrootcert={other}"), untrusted),
        (&format!("sslmode=require&sslrootcert={other}"), untrusted),
        (&format!("sslmode=verify-ca&sslrootcert={other}"), untrusted),
        (&format!("sslmode=verify-full&sslrootcert={other}&host=localhost"), untrusted),
    ];
    assert_outcomes(&url, &with(("SSL_CERT_FILE", &root)), &system_trusts_it);

    let home = tempfile::tempdir().unwrap();
    fs::create_dir(home.path().join(".postgresql")).unwrap();
    fs::copy(&other, home.path().join(".postgresql/root.crt")).unwrap();
    let home = ("HOME", home.path().to_str().unwrap());
    assert_outcomes(&url, &with(home), &[("sslmode=require", untrusted)]);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_self_signed_certificate_may_be_its_own_root() {
    let mut postgres = Cluster::new().await;
    let key = KeyPair::generate().unwrap();
    let mut expired = named("localhost", &[]);
    expired.not_after = rcgen::date_time_ymd(2001, 1, 1);
    let wrong_name = Some("for name");
    for (params, any_name, localhost) in [
        (named("localhost", &[]), None, None),
        (named("db", &["localhost"]), None, None),
        (named("db", &[]), None, Some("NotValidForName")),
        (named("localhost", &["db"]), None, wrong_name),
        (expired, Some("Expired"), Some("Expired")),
    ] {
        let params = as_authority(params);
        let root = serve_tls(&postgres, &params.self_signed(&key).unwrap().pem(), &key, "");
        let twin = params.self_signed(&KeyPair::generate().unwrap()).unwrap();
        let twin = write(&postgres, "twin.crt", &twin.pem());
        postgres.stop();
        postgres.start().await;
        let cases = [
            (&*format!("sslmode=verify-ca&sslrootcert={root}"), any_name),
            (&format!("sslmode=verify-full&sslrootcert={root}&host=localhost"), localhost),
            (&format!("sslmode=verify-ca&sslrootcert={twin}"), Some("invalid peer certificate")),
        ];
        assert_outcomes(&postgres.url, &[], &cases);
    }
}

/// rcgen writes only version 3.
fn version_1_certificate(key: &KeyPair) -> String {
    let modern = named("localhost", &[]).self_signed(key).unwrap();
    let mut certificate = x509_cert::Certificate::from_der(modern.der()).unwrap();
    certificate.tbs_certificate.version = x509_cert::Version::V1;
    certificate.tbs_certificate.extensions = None;
    let signature = key.sign(&certificate.tbs_certificate.to_der().unwrap()).unwrap();
    certificate.signature = BitString::from_bytes(&signature).unwrap();
    let encoded = base64_simd::STANDARD.encode_to_string(certificate.to_der().unwrap());
    format!("-----BEGIN CERTIFICATE-----\n{encoded}\n-----END CERTIFICATE-----\n")
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_certificate_of_version_1_encrypts() {
    let mut postgres = Cluster::new().await;
    let key = KeyPair::generate().unwrap();
    let other = write(&postgres, "other.crt", &authority("other").pem());
    for protocol in ["TLSv1.2", "TLSv1.3"] {
        let settings = format!("ssl_max_protocol_version='{protocol}'");
        let root = serve_tls(&postgres, &version_1_certificate(&key), &key, &settings);
        postgres.stop();
        postgres.start().await;
        let cases = [
            ("sslmode=require", None),
            (&format!("sslmode=verify-full&sslrootcert={root}&host=localhost"), None),
            (&format!("sslmode=require&sslrootcert={other}"), Some("invalid peer certificate")),
        ];
        assert_outcomes(&postgres.url, &[], &cases);
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn channel_binding_that_is_required_is_used_or_refused() {
    let mut postgres = Cluster::new().await;
    let key = KeyPair::generate().unwrap();
    serve_tls(&postgres, &named("db", &[]).self_signed(&key).unwrap().pem(), &key, "");
    restart_with(&mut postgres, "host all ann all scram-sha-256").await;
    let unbound = Some("did not use channel binding");
    let cases = [
        ("channel_binding=require", None),
        ("channel_binding=require&sslmode=disable", unbound),
        ("sslmode=disable", None),
    ];
    assert_outcomes(&postgres.url.replace("guard:s3cret", "ann:a%3Ab"), &[], &cases);
    // The server lets this user in without a password.
    assert_outcomes(&postgres.url, &[("PGCHANNELBINDING", "require")], &[("", unbound)]);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn of_several_hosts_the_first_that_takes_writes_is_used() {
    let (_closed, down) = closed_port();
    let read_only = Cluster::new().await;
    let primary = Cluster::new().await;
    let stop_writes = "ALTER DATABASE postgres SET default_transaction_read_only = on";
    read_only.connect().await.unwrap().run(stop_writes).await;
    let address = |server: &Cluster| server.url.split(['@', '/']).nth(3).unwrap().to_owned();
    let url =
        format!("postgres://guard@{down},{},{}/postgres", address(&read_only), address(&primary));
    assert_outcomes(&url, &[], &[("", None), ("target_session_attrs=any", Some("read-only"))]);
    assert_eq!(primary.connect().await.unwrap().rows("SELECT name FROM keys").await.len(), 1);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_password_may_come_from_a_variable_or_a_file() {
    let mut postgres = Cluster::new().await;
    restart_with(&mut postgres, "host all ann all scram-sha-256").await;
    let url = postgres.url.replace("guard:s3cret", "ann");
    let file = postgres.write("passwords", r"*:*:*:ann:a\:b");
    assert_eq!(connects(&url.replace("ann", "ann:a%3Ab"), &[("PGPASSWORD", "wrong")]), Ok(()));
    assert_eq!(connects(&url, &[("PGPASSWORD", "a:b")]), Ok(()));
    assert_eq!(connects(&url, &[("PGPASSFILE", file.to_str().unwrap())]), Ok(()));
    let said = connects(&url, &[("PGPASSWORD", "wrong")]).unwrap_err();
    assert!(said.contains("password authentication failed"), "{said}");
}
