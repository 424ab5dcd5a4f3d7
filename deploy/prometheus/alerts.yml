# Prometheus alerts for the guard. docs/runbook.md says what to do when each one fires.
groups:
  - name: horizon-guard
    rules:
      - alert: GuardDown
        expr: >-
          absent(up{job="horizon-guard"} == 1)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "Prometheus cannot reach any guard, so clients probably cannot submit transactions."

      - alert: GuardHoldingPayments
        expr: >-
          sum(rate(horizon_guard_requests_total{route=~"transactions.*|rpc", status=~"502|503"}[5m])) > 0
        for: 6m
        labels: { severity: critical }
        annotations:
          summary: "Submissions keep getting 502 or 503, so payments are delayed."

      - alert: GuardOutcomesUnknown
        expr: >-
          sum(increase(horizon_guard_requests_total{route=~"transactions.*|rpc", status="504"}[15m])) > 5
        labels: { severity: warning }
        annotations:
          summary: "Transactions were sent to Horizon or RPC and got no clear answer, so they may have succeeded."

      - alert: GuardStoreFailing
        expr: >-
          horizon_guard_store_writable == 0
          or time() - horizon_guard_store_last_sync_timestamp_seconds > 120
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The guard cannot write to its database, or cannot read from it."

      - alert: GuardDiskFilling
        expr: >-
          horizon_guard_store_free_bytes < 1e9
          or predict_linear(horizon_guard_store_free_bytes[15m], 6 * 3600) < 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The disk of the guard's database is nearly full, or will be within six hours."

      - alert: GuardStoreGrowingFast
        expr: >-
          delta(horizon_guard_store_size_bytes[15m]) > 1e9
        labels: { severity: warning }
        annotations:
          summary: "The guard's database grew by more than 1 GB in 15 minutes."

      - alert: GuardDirectoryStale
        expr: >-
          time() - horizon_guard_directory_last_sync_timestamp_seconds > 3600
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "A directory or list has not been read successfully for an hour."

      - alert: GuardReloadFailing
        expr: >-
          horizon_guard_reload_failing > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The guard cannot read a policy, directory, list or certificate, and is using the last good version."

      - alert: GuardListIdle
        expr: >-
          horizon_guard_idle_lists{reason="unused_tag"} > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "A list stops nothing, because no rule of the policy acts on its tag."

      - alert: GuardForwardingUnchecked
        expr: >-
          sum(rate(horizon_guard_findings_total{check="unchecked"}[5m])) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The guard is forwarding transactions on which it could not complete a check."

      - alert: GuardRejectingMany
        expr: >-
          sum(rate(horizon_guard_decisions_total{decision="reject"}[15m])) > 0.2 * sum(rate(horizon_guard_decisions_total[15m]))
          and sum(increase(horizon_guard_decisions_total{decision="reject"}[15m])) > 20
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The guard is rejecting more than a fifth of all submissions."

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
          summary: "The network runs a newer protocol version than the guard knows. Upgrade the guard."

      - alert: GuardClockSkewed
        expr: >-
          abs(horizon_guard_clock_skew_seconds) > 180
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The guard's clock and the ledger's differ by over three minutes, so payments under a limit with a window get 503."

      - alert: GuardWebhooksAbandoned
        expr: >-
          sum(increase(horizon_guard_webhook_attempts_total{result="abandoned"}[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: "The guard gave up on delivering a webhook after three days of attempts."

      # Every replica reports the whole store's limits, freezes and approvals, so these take the max.
      - alert: GuardLimitNearlyUsed
        expr: >-
          max by (rule) (horizon_guard_limit_used_ratio) >= 0.8
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "At least 80% of a limit is used, so payments may soon be rejected or held."

      - alert: GuardFrozen
        expr: >-
          max(horizon_guard_freezes) > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "A freeze is stopping all submissions, or those of an address."

      - alert: GuardApprovalsWaiting
        expr: >-
          max(horizon_guard_approvals_pending) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Payments have been waiting for approval for 15 minutes."

      - alert: GuardNotificationsAbandoned
        expr: >-
          sum(increase(horizon_guard_notification_attempts_total{result=~"abandoned|gone"}[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: "The guard gave up on delivering a notification, so people may have missed a held payment or a freeze."

      - alert: GuardFollowUpGaveUp
        expr: >-
          sum(increase(horizon_guard_follow_ups_total{result="gave_up"}[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: "The guard has stopped looking for the outcome of a transaction, which may have succeeded."

      # These two exist only with --cosign.
      - alert: GuardNotEnforced
        expr: >-
          max by (account) (horizon_guard_cosigner_enforced) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The ledger is not known to enforce the policy on a co-signed account."

      - alert: GuardCannotSign
        expr: >-
          horizon_guard_cosigner_key_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "A guard's key cannot sign, so payments from co-signed accounts get 503."

      # The watcher's metrics exist only with --watch. Replicas share its position and its gaps.
      - alert: GuardPaymentUnrecorded
        expr: >-
          sum(increase(horizon_guard_unrecorded_payments_total[1h])) > 0
        labels: { severity: critical }
        annotations:
          summary: "Funds have left an account with a limit, in a transaction that the guard did not clear."

      - alert: GuardWatcherBehind
        expr: >-
          time() - max(horizon_guard_watcher_ledger_timestamp_seconds) > 120
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "The deposit watcher is more than two minutes behind the network, so new deposits are not screened yet."

      - alert: GuardWatcherFailing
        expr: >-
          horizon_guard_watcher_failing == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "A guard's deposit watcher cannot go on."

      - alert: GuardDepositsMissed
        expr: >-
          time() - (max(horizon_guard_watcher_last_gap_timestamp_seconds{cause="history"}) > 0) < 3600
        labels: { severity: critical }
        annotations:
          summary: "The deposit watcher has passed over ledgers that no server had kept, so their deposits are missing."

      - alert: GuardAddressesDropped
        expr: >-
          max(horizon_guard_watcher_dropped_addresses) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The list of watched addresses has lost some, and their deposits will be missed within an hour."

      - alert: GuardClassicEventsOff
        expr: >-
          time() - (max(horizon_guard_watcher_last_gap_timestamp_seconds{cause="no_classic_events"}) > 0) < 3600
        labels: { severity: critical }
        annotations:
          summary: "Stellar RPC seems to have classic events off, so ordinary payments are missing from the deposits."

      - alert: GuardEventsUnreadable
        expr: >-
          sum(increase(horizon_guard_unreadable_events_total[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: "The deposit watcher could not read an event that may be a deposit."

      - alert: GuardListedLater
        expr: >-
          sum by (kind) (increase(horizon_guard_listed_later_total[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: "An address has been listed after it sent a deposit or received a payment."

      - alert: GuardCertificateExpiring
        expr: >-
          horizon_guard_certificate_expiry_timestamp_seconds - time() < 3 * 86400
        labels: { severity: critical }
        annotations:
          summary: "A guard's certificate expires within three days."

      - alert: GuardSignInsFailing
        expr: >-
          sum by (listener, cause) (increase(horizon_guard_failed_sign_ins_total[10m])) > 20
        labels: { severity: warning }
        annotations:
          summary: "Requests keep being refused for their API key."
