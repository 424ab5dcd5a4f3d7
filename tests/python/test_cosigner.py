"""The manual's set-up of the co-signer, with its own rules and its signing example."""

import subprocess
import sys
from urllib.parse import urlsplit

import requests
from stellar_sdk import Account, Asset, Keypair, TransactionBuilder, TransactionEnvelope

from support import (
    DOCUMENT,
    GUARD,
    PASSPHRASE,
    PAYEE,
    ROOT,
    Guard,
    Horizon,
    closing_rules,
    conforming,
    eventually,
    run,
)

HOT, RECOVERY = (Keypair.from_raw_ed25519_seed(bytes([n] * 32)) for n in (8, 9))
THRESHOLDS = "low_threshold", "med_threshold", "high_threshold"


class Ledger(Horizon):
    """Has the hot wallet."""

    class Handler(Horizon.Handler):
        def do_GET(self):
            if urlsplit(self.path).path != f"/accounts/{HOT.public_key}":
                return super().do_GET()
            signers = [{"key": key, "weight": one} for key, one in self.server.weights.items()]
            account = {"sequence": "7", "signers": signers, "thresholds": self.server.thresholds}
            return self.reply(200, account)

    def __init__(self):
        self.weights, self.thresholds = {HOT.public_key: 1}, dict.fromkeys(THRESHOLDS, 0)
        super().__init__()

    def apply(self, envelope):
        for operation in envelope.transaction.operations:
            if signer := operation.signer:
                self.weights[signer.signer_key.encoded_signer_key] = signer.weight
            else:
                self.thresholds = {name: getattr(operation, name) for name in THRESHOLDS}


def sign(file, *secrets):
    """Without a terminal, the example reads the keys from standard input."""
    command = [sys.executable, ROOT / "docs/examples/sign.py", "public", file]
    typed = "\n".join(secrets) + "\n\n"
    done = subprocess.run(
        command, input=typed, capture_output=True, text=True, check=True, start_new_session=True
    )
    assert not any(secret in done.stdout + done.stderr for secret in secrets)
    return TransactionEnvelope.from_xdr(done.stdout.strip(), PASSPHRASE)


def test_the_walk_through_ends_with_a_signed_payment(tmp_path):
    ledger = Ledger()
    key = Keypair.from_public_key(run(GUARD, "cosigner", "new", tmp_path / "key").strip())
    policy = run(GUARD, "policy", "show", "treasury") + closing_rules(HOT.public_key)
    (tmp_path / "ours.toml").write_text(policy)
    keys = ["--cosigner-key", tmp_path / "key", "--recovery", RECOVERY.public_key]
    upstream = ["--horizon", f"http://127.0.0.1:{ledger.server_port}"]

    def payment(sequence):
        builder = TransactionBuilder(Account(HOT.public_key, sequence), PASSPHRASE, 100)
        built = builder.append_payment_op(PAYEE, Asset.native(), "1").set_timeout(60).build()
        built.sign(HOT)
        return built.to_xdr()

    def signatures_sent(guard):
        assert guard.submit(payment(len(ledger.submitted) + 8)).ok
        return len(TransactionEnvelope.from_xdr(ledger.submitted[-1], PASSPHRASE).signatures)

    with Guard(tmp_path, ledger, "--policy=ours.toml", "--cosign", HOT.public_key, *keys) as guard:
        assert signatures_sent(guard) == 1
        change = run(GUARD, "cosigner", "setup", HOT.public_key, *keys, *upstream)
        (tmp_path / "change.xdr").write_text(change)
        signed = sign(tmp_path / "change.xdr", HOT.secret[:-1], HOT.secret)
        [signature] = signed.signatures
        HOT.verify(signed.hash(), signature.signature)
        ledger.apply(signed)
        run(GUARD, "cosigner", "status", "--cosign", HOT.public_key, *keys, *upstream)
        eventually(lambda: signatures_sent(guard) == 2)

        url, headers = f"http://{guard.public}/guard/sign", {"x-api-key": guard.new_key("client")}
        answer = requests.post(url, json={"tx": payment(9000)}, headers=headers)
        body = conforming(answer, DOCUMENT["paths"]["/guard/sign"]["post"]["responses"]["200"])
        returned = TransactionEnvelope.from_xdr(body["envelope_xdr"], PASSPHRASE)
        key.verify(returned.hash(), returned.signatures[-1].signature)
        assert body["hash"] == returned.hash_hex()
    ledger.shutdown()
