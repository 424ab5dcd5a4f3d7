"""Keeps the guard from resolving or calling the URLs that schemathesis makes up."""

import schemathesis


@schemathesis.hook
def before_call(_context, case, _kwargs):
    if case.path == "/trust-score-alerts" and isinstance(case.body, dict) and "url" in case.body:
        case.body["url"] = "http://127.0.0.1:9/"
