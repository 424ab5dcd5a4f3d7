"""Submits a signed envelope through the guard, and says whether it is safe to pay again.

python submit.py http://127.0.0.1:8800 ENVELOPE

If the guard requires a key, put it in GUARD_KEY.
"""

import os
import sys

from stellar_sdk import Server
from stellar_sdk.client.requests_client import RequestsClient
from stellar_sdk.exceptions import BaseHorizonError, BaseRequestError

KEY = {"x-api-key": os.environ["GUARD_KEY"]} if "GUARD_KEY" in os.environ else {}
# Like any 5xx, these can come after the transaction has reached the network.
TIMEOUTS = (408, 499)


def submit(server: Server, envelope: str) -> str:
    try:
        # The guard checks SEP-29 itself.
        answer = server.submit_transaction(envelope, skip_memo_required_check=True)
    except BaseHorizonError as error:
        extras = error.extras or {}
        if error.type == "urn:horizon-guard:transaction_blocked":
            if extras["guard"].get("previously_forwarded"):
                return "unknown: it was sent earlier, so look its hash up before paying again"
            for finding in extras["guard"]["findings"]:
                if finding["check"] == "repeated_payment":
                    return f"unknown: submit {finding['previous']} again, and not this envelope"
            return f"blocked: {error.detail}"
        if extras.get("result_codes", {}).get("transaction") == "tx_bad_seq":
            return "unknown: an earlier attempt may have used its sequence; look its hash up"
        if error.status in (401, 403):
            # The SDK retries unseen, so an earlier try may have got through.
            return f"unknown: mend this, and submit the same envelope again: {error.detail}"
        if error.status < 500 and error.status not in TIMEOUTS:
            return f"refused: {extras.get('result_codes', error.detail)}"
        return "unknown: submit the same envelope again, and build no new one"
    except BaseRequestError as error:
        # Only its kind, such as SSLError, since its text may quote a URL with the key.
        cause = type(error.__cause__ or error.__context__ or error).__name__
        return f"unknown: submit the same envelope again, and build no new one ({cause})"
    warnings = [finding["message"] for finding in answer.get("guard", {}).get("findings", [])]
    return " ".join(["sent.", *warnings])


if __name__ == "__main__":
    print(submit(Server(sys.argv[1], RequestsClient(custom_headers=KEY)), sys.argv[2]))
