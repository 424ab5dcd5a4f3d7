"""Signs an envelope with secret keys that you type, and prints it. It needs no network.

pip install stellar-sdk
python3 sign.py testnet|public FILE > signed.xdr
"""

import sys
from getpass import getpass
from pathlib import Path

from stellar_sdk import Network, TransactionEnvelope

PASSPHRASES = {
    "testnet": Network.TESTNET_NETWORK_PASSPHRASE,
    "public": Network.PUBLIC_NETWORK_PASSPHRASE,
}

if len(sys.argv) != 3 or sys.argv[1] not in PASSPHRASES:
    sys.exit(__doc__)
text = Path(sys.argv[2]).read_text(encoding="utf-8-sig").strip()
envelope = TransactionEnvelope.from_xdr(text, PASSPHRASES[sys.argv[1]])
while secret := getpass("A secret key, or Enter to finish: ").strip():
    try:
        envelope.sign(secret)
    except ValueError:
        # The SDK's own message would show what was typed.
        print("That is not a secret key.", file=sys.stderr)
print(envelope.to_xdr())
