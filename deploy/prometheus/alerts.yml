# docs/runbook.md has an entry for each.
groups:
  - name: horizon-guard
    rules:
      - alert: GuardDown
        expr: >-
          absent(up{job="horizon-guard"} == 1)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "No guard answers, so no payment gets through."

      - alert: GuardHoldingPayments
        expr: >-
          sum(rate(horizon_guard_requests_total{route=~"transactions.*|rpc", status=~"502|503"}[5m])) > 0
        for: 6m
        labels: { severity: critical }
        annotations:
          summary: "Submissions keep getting 502 or 503."

      - alert: GuardOutcomesUnknown
        expr: >-
          sum(increase(horizon_guard_requests_total{route=~"transactions.*|rpc", status="504"}[15m])) > 5
        labels: { severity: warning }
        annotations:
          summary: "Submissions were sent, and no answer came."

      - alert: GuardStoreFailing
        expr: >-
          horizon_guard_store_writable == 0
          or time() - horizon_guard_store_last_sync_timestamp_seconds > 120
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The store cannot be written or read."

      - alert: GuardDirectoryStale
        expr: >-
          time() - horizon_guard_directory_last_sync_timestamp_seconds > 3600
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "A source has not been read for an hour."

      - alert: GuardReloadFailing
        expr: >-
          horizon_guard_reload_failing > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "A policy or list cannot be read, and its last good version is in use."

      - alert: GuardListIdle
        expr: >-
          horizon_guard_idle_lists{reason="unused_tag"} > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "No rule acts on a list's tag, so that list stops nothing."

      - alert: GuardForwardingUnchecked
        expr: >-
          sum(rate(horizon_guard_findings_total{check="unchecked"}[5m])) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Transactions are being forwarded with a check left out."

      - alert: GuardRejectingMany
        expr: >-
          sum(rate(horizon_guard_decisions_total{decision="reject"}[15m])) > 0.2 * sum(rate(horizon_guard_decisions_total[15m]))
          and sum(increase(horizon_guard_decisions_total{decision="reject"}[15m])) > 20
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Over a fifth of submissions are being rejected."

      - alert: GuardHorizonDown
        expr: >-
          horizon_guard_horizon_up == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "A Horizon is failing, or serves another network."

      - alert: GuardRpcDown
        expr: >-
          horizon_guard_rpc_up == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Stellar RPC is failing, or serves another network."

      - alert: GuardProtocolTooOld
        expr: >-
          horizon_guard_protocol_newer_than_guard == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The network's protocol is newer than the guard's XDR."

      - alert: GuardWebhooksAbandoned
        expr: >-
          sum(increase(horizon_guard_webhook_attempts_total{result="abandoned"}[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: "An alert was given up after three days of attempts."
