//! The ways to reach PostgreSQL: through a pooler, over TLS, and with a password from elsewhere.

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

use crate::support::*;

/// Two replicas start together, and then do some of everything under load.
async fn replicas_work_through_pgbouncer(mode: &str, server_connections: usize) {
    let mut site = Site::on_postgres().await;
    site.postgres.as_mut().unwrap().pool(mode, server_connections).await;
    let ((one, other), load) = (tokio::join!(site.guard(&[]), site.guard(&[])), Load::default());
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
    let next = Database::postgres(&site.postgres.as_ref().unwrap().url).await.unwrap();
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
    let (dir, name) = (workplace(), fastrand::u64(..).to_string());
    let mut create = command(dir.path());
    create.args(["keys", "create", &name, "--database-url", url]).envs(variables.iter().copied());
    let output = create.output().unwrap();
    output.status.success().then_some(()).ok_or(String::from_utf8(output.stderr).unwrap())
}

/// Asks `rule` of the users other than the test's own.
async fn restart_with(postgres: &mut Postgres, rule: &str) {
    postgres.connect().await.unwrap().run("CREATE USER ann SUPERUSER PASSWORD 'a:b'").await;
    postgres.write("data/pg_hba.conf", &format!("host all guard all trust\n{rule}\n"));
    postgres.stop();
    postgres.start().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn each_sslmode_checks_what_it_promises() {
    let mut postgres = Postgres::new().await;
    let url = postgres.url.replace("guard:s3cret", "ann");
    let plain = connects(&format!("{}?sslmode=require", postgres.url), &[]);
    assert!(plain.unwrap_err().contains("does not support TLS"));

    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
    let issue = |name: &str| {
        let (mut subject, key) =
            (CertificateParams::new([name.into()]).unwrap(), KeyPair::generate().unwrap());
        subject.distinguished_name.push(DnType::CommonName, name);
        let certificate = subject.signed_by(&key, &authority).unwrap().pem();
        [("crt", certificate), ("key", key.serialize_pem())].map(|(kind, pem)| {
            postgres.write(&format!("{name}.{kind}"), &pem).display().to_string()
        })
    };
    let ([server, server_key], [client, client_key]) = (issue("localhost"), issue("ann"));
    let root = postgres.write("root.crt", &authority.pem()).display().to_string();
    let settings = format!(
        "ssl=on\nssl_cert_file='{server}'\nssl_key_file='{server_key}'\nssl_ca_file='{root}'"
    );
    postgres.write("data/postgresql.auto.conf", &settings);
    restart_with(&mut postgres, "hostssl all ann all cert").await;

    let identity = [("PGSSLCERT", &*client), ("PGSSLKEY", &client_key)];
    for (query, refusal) in [
        (String::new(), None),
        ("sslmode=require".into(), None),
        ("sslmode=disable".into(), Some("no encryption")),
        ("sslmode=verify-ca".into(), Some("UnknownIssuer")),
        (format!("sslmode=verify-ca&sslrootcert={root}"), None),
        (format!("sslmode=verify-full&sslrootcert={root}"), Some("not valid for name")),
        (format!("sslmode=verify-full&sslrootcert={root}&host=localhost"), None),
        ("sslmode=verify-full&host=localhost".into(), Some("UnknownIssuer")),
        ("sslmode=verify-full&sslrootcert=none.pem".into(), Some("cannot read none.pem")),
        ("sslmode=verify_full".into(), Some("sslmode must be")),
    ] {
        match (connects(&format!("{url}?{query}"), &identity), refusal) {
            (Ok(()), None) => {}
            (Err(said), Some(refusal)) if said.contains(refusal) => {}
            (outcome, _) => panic!("{query}: {outcome:?}"),
        }
    }
    assert!(connects(&url, &[]).unwrap_err().contains("client certificate"));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_password_may_come_from_a_variable_or_a_file() {
    let mut postgres = Postgres::new().await;
    restart_with(&mut postgres, "host all ann all scram-sha-256").await;
    let (url, file) = (
        postgres.url.replace("guard:s3cret", "ann"),
        postgres.write("passwords", r"*:*:*:ann:a\:b"),
    );
    assert_eq!(connects(&url.replace("ann", "ann:a%3Ab"), &[("PGPASSWORD", "wrong")]), Ok(()));
    assert_eq!(connects(&url, &[("PGPASSWORD", "a:b")]), Ok(()));
    assert_eq!(connects(&url, &[("PGPASSFILE", file.to_str().unwrap())]), Ok(()));
    let said = connects(&url, &[("PGPASSWORD", "wrong")]).unwrap_err();
    assert!(said.contains("password authentication failed"), "{said}");
}
