# Tests for alerts.yml. Run them with: promtool test rules deploy/prometheus/alerts_test.yml
# Each alert has two tests. It must not fire in the first, and must fire in the second.
rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series: [{ series: 'up{job="horizon-guard"}', values: '1x30' }]
    alert_rule_test: [{ alertname: GuardDown, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'up{job="horizon-guard"}', values: '0x30' }]
    alert_rule_test:
      - alertname: GuardDown
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "Prometheus cannot reach any guard, so clients probably cannot submit transactions." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_requests_total{route="transactions", status="503"}', values: '0x30' }]
    alert_rule_test: [{ alertname: GuardHoldingPayments, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_requests_total{route="transactions", status="503"}', values: '0+5x30' }]
    alert_rule_test:
      - alertname: GuardHoldingPayments
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "Submissions keep getting 502 or 503, so payments are delayed." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_requests_total{route="rpc", status="504"}', values: '0x30' }]
    alert_rule_test: [{ alertname: GuardOutcomesUnknown, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_requests_total{route="rpc", status="504"}', values: '0+1x30' }]
    alert_rule_test:
      - alertname: GuardOutcomesUnknown
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "Transactions were sent to Horizon or RPC and got no clear answer, so they may have succeeded." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_store_writable', values: '1x30' }]
    alert_rule_test: [{ alertname: GuardStoreFailing, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_store_writable', values: '0x30' }]
    alert_rule_test:
      - alertname: GuardStoreFailing
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "The guard cannot write to its database, or cannot read from it." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_store_free_bytes', values: '50000000000-1000000x30' }]
    alert_rule_test: [{ alertname: GuardDiskFilling, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_store_free_bytes', values: '50000000000-200000000x30' }]
    alert_rule_test:
      - alertname: GuardDiskFilling
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "The disk of the guard's database is nearly full, or will be within six hours." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_store_size_bytes', values: '0+1000000x30' }]
    alert_rule_test: [{ alertname: GuardStoreGrowingFast, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_store_size_bytes', values: '0+100000000x30' }]
    alert_rule_test:
      - alertname: GuardStoreGrowingFast
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "The guard's database grew by more than 1 GB in 15 minutes." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_directory_last_sync_timestamp_seconds', values: '0+60x30' }]
    alert_rule_test: [{ alertname: GuardDirectoryStale, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_directory_last_sync_timestamp_seconds', values: '-4000x30' }]
    alert_rule_test:
      - alertname: GuardDirectoryStale
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "A directory or list has not been read successfully for an hour." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_reload_failing{kind="policy"}', values: '0x30' }]
    alert_rule_test: [{ alertname: GuardReloadFailing, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_reload_failing{kind="policy"}', values: '1x30' }]
    alert_rule_test:
      - alertname: GuardReloadFailing
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning, kind: "policy" }
            exp_annotations: { summary: "The guard cannot read a policy, directory, list or certificate, and is using the last good version." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_idle_lists{reason="scores_only"}', values: '1x30' }]
    alert_rule_test: [{ alertname: GuardListIdle, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_idle_lists{reason="unused_tag"}', values: '1x30' }]
    alert_rule_test:
      - alertname: GuardListIdle
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning, reason: unused_tag }
            exp_annotations: { summary: "A list stops nothing, because no rule of the policy acts on its tag." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_findings_total{check="unchecked"}', values: '0x30' }]
    alert_rule_test: [{ alertname: GuardForwardingUnchecked, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_findings_total{check="unchecked"}', values: '0+1x30' }]
    alert_rule_test:
      - alertname: GuardForwardingUnchecked
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "The guard is forwarding transactions on which it could not complete a check." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_decisions_total{decision="reject"}', values: '0+1x30' }]
    alert_rule_test: [{ alertname: GuardRejectingMany, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_decisions_total{decision="reject"}', values: '0+10x30' }]
    alert_rule_test:
      - alertname: GuardRejectingMany
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "The guard is rejecting more than a fifth of all submissions." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_horizon_up{horizon="1"}', values: '1x30' }]
    alert_rule_test: [{ alertname: GuardHorizonDown, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_horizon_up{horizon="1"}', values: '0x30' }]
    alert_rule_test:
      - alertname: GuardHorizonDown
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning, horizon: "1" }
            exp_annotations: { summary: "A Horizon is failing, or serves another network." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_rpc_up{rpc="1"}', values: '1x30' }]
    alert_rule_test: [{ alertname: GuardRpcDown, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_rpc_up{rpc="1"}', values: '0x30' }]
    alert_rule_test:
      - alertname: GuardRpcDown
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning, rpc: "1" }
            exp_annotations: { summary: "Stellar RPC is failing, or serves another network." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_protocol_newer_than_guard', values: '0x30' }]
    alert_rule_test: [{ alertname: GuardProtocolTooOld, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_protocol_newer_than_guard', values: '1x30' }]
    alert_rule_test:
      - alertname: GuardProtocolTooOld
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "The network runs a newer protocol version than the guard knows. Upgrade the guard." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_clock_skew_seconds', values: '180x30' }]
    alert_rule_test: [{ alertname: GuardClockSkewed, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_clock_skew_seconds', values: '-181x30' }]
    alert_rule_test:
      - alertname: GuardClockSkewed
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "The guard's clock and the ledger's differ by over three minutes, so payments under a limit with a window get 503." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_webhook_attempts_total{result="abandoned"}', values: '0x30' }]
    alert_rule_test: [{ alertname: GuardWebhooksAbandoned, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_webhook_attempts_total{result="abandoned"}', values: '0x10 1x20' }]
    alert_rule_test:
      - alertname: GuardWebhooksAbandoned
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "The guard gave up on delivering a webhook after three days of attempts." }

  - interval: 1m
    input_series:
      - { series: 'horizon_guard_limit_used_ratio{rule="daily", instance="a"}', values: '0.5x30' }
      - { series: 'horizon_guard_limit_used_ratio{rule="daily", instance="b"}', values: '0.5x30' }
    alert_rule_test: [{ alertname: GuardLimitNearlyUsed, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series:
      - { series: 'horizon_guard_limit_used_ratio{rule="daily", instance="a"}', values: '0.9x30' }
      - { series: 'horizon_guard_limit_used_ratio{rule="daily", instance="b"}', values: '0.9x30' }
    alert_rule_test:
      - alertname: GuardLimitNearlyUsed
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning, rule: daily }
            exp_annotations: { summary: "At least 80% of a limit is used, so payments may soon be rejected or held." }

  - interval: 1m
    input_series:
      - { series: 'horizon_guard_freezes{instance="a"}', values: '0x30' }
      - { series: 'horizon_guard_freezes{instance="b"}', values: '0x30' }
    alert_rule_test: [{ alertname: GuardFrozen, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series:
      - { series: 'horizon_guard_freezes{instance="a"}', values: '1x30' }
      - { series: 'horizon_guard_freezes{instance="b"}', values: '1x30' }
    alert_rule_test:
      - alertname: GuardFrozen
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "A freeze is stopping all submissions, or those of an address." }

  - interval: 1m
    input_series:
      - { series: 'horizon_guard_approvals_pending{instance="a"}', values: '0x15 1x15' }
      - { series: 'horizon_guard_approvals_pending{instance="b"}', values: '0x15 1x15' }
    alert_rule_test: [{ alertname: GuardApprovalsWaiting, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series:
      - { series: 'horizon_guard_approvals_pending{instance="a"}', values: '1x30' }
      - { series: 'horizon_guard_approvals_pending{instance="b"}', values: '1x30' }
    alert_rule_test:
      - alertname: GuardApprovalsWaiting
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "Payments have been waiting for approval for 15 minutes." }

  - interval: 1m
    input_series:
      - { series: 'horizon_guard_notification_attempts_total{result="failed"}', values: '0+1x30' }
      - { series: 'horizon_guard_notification_attempts_total{result="abandoned"}', values: '0x30' }
    alert_rule_test: [{ alertname: GuardNotificationsAbandoned, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_notification_attempts_total{result="abandoned"}', values: '0x10 1x20' }]
    alert_rule_test:
      - alertname: GuardNotificationsAbandoned
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "The guard gave up on delivering a notification, so people may have missed a held payment or a freeze." }

  - interval: 1m
    input_series:
      - { series: 'horizon_guard_follow_ups_total{result="expired"}', values: '0+1x30' }
      - { series: 'horizon_guard_follow_ups_total{result="gave_up"}', values: '0x30' }
    alert_rule_test: [{ alertname: GuardFollowUpGaveUp, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_follow_ups_total{result="gave_up"}', values: '0x10 1x20' }]
    alert_rule_test:
      - alertname: GuardFollowUpGaveUp
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "The guard has stopped looking for the outcome of a transaction, which may have succeeded." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_cosigner_enforced{account="GA"}', values: '0x10 1x20' }]
    alert_rule_test: [{ alertname: GuardNotEnforced, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_cosigner_enforced{account="GA"}', values: '1x10 0x20' }]
    alert_rule_test:
      - alertname: GuardNotEnforced
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: critical, account: GA }
            exp_annotations: { summary: "The ledger is not known to enforce the policy on a co-signed account." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_cosigner_key_up{key="GB"}', values: '0x10 1x20' }]
    alert_rule_test: [{ alertname: GuardCannotSign, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_cosigner_key_up{key="GB"}', values: '1x10 0x20' }]
    alert_rule_test:
      - alertname: GuardCannotSign
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: critical, key: GB }
            exp_annotations: { summary: "A guard's key cannot sign, so payments from co-signed accounts get 503." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_unrecorded_payments_total', values: '3x30' }]
    alert_rule_test: [{ alertname: GuardPaymentUnrecorded, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_unrecorded_payments_total', values: '0x10 1x20' }]
    alert_rule_test:
      - alertname: GuardPaymentUnrecorded
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "Funds have left an account with a limit, in a transaction that the guard did not clear." }

  - interval: 1m
    input_series:
      - { series: 'horizon_guard_watcher_ledger_timestamp_seconds{instance="a"}', values: '0+60x30' }
      - { series: 'horizon_guard_watcher_ledger_timestamp_seconds{instance="b"}', values: '600x30' }
    alert_rule_test: [{ alertname: GuardWatcherBehind, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_watcher_ledger_timestamp_seconds', values: '0+60x10 600x20' }]
    alert_rule_test:
      - alertname: GuardWatcherBehind
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "The deposit watcher is more than two minutes behind the network, so new deposits are not screened yet." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_watcher_failing', values: '0x23 1x7' }]
    alert_rule_test: [{ alertname: GuardWatcherFailing, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_watcher_failing', values: '0x10 1x20' }]
    alert_rule_test:
      - alertname: GuardWatcherFailing
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "A guard's deposit watcher cannot go on." }

  - interval: 1m
    input_series:
      - { series: 'horizon_guard_watcher_last_gap_timestamp_seconds{cause="history"}', values: '0x30' }
      - { series: 'horizon_guard_watcher_last_gap_timestamp_seconds{cause="no_classic_events"}', values: '0+60x30' }
    alert_rule_test: [{ alertname: GuardDepositsMissed, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_watcher_last_gap_timestamp_seconds{cause="history"}', values: '0x10 600x20' }]
    alert_rule_test:
      - alertname: GuardDepositsMissed
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "The deposit watcher has passed over ledgers that no server had kept, so their deposits are missing." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_watcher_dropped_addresses', values: '0x10 90 0x20' }]
    alert_rule_test: [{ alertname: GuardAddressesDropped, eval_time: 11m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_watcher_dropped_addresses', values: '0x10 90x20' }]
    alert_rule_test:
      - alertname: GuardAddressesDropped
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "The list of watched addresses has lost some, and their deposits will be missed within an hour." }

  - interval: 1m
    input_series:
      - { series: 'horizon_guard_watcher_last_gap_timestamp_seconds{cause="no_classic_events"}', values: '0x10 600x80' }
      - { series: 'horizon_guard_watcher_last_gap_timestamp_seconds{cause="history"}', values: '0+60x90' }
    alert_rule_test: [{ alertname: GuardClassicEventsOff, eval_time: 80m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_watcher_last_gap_timestamp_seconds{cause="no_classic_events"}', values: '0+60x90' }]
    alert_rule_test:
      - alertname: GuardClassicEventsOff
        eval_time: 80m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "Stellar RPC seems to have classic events off, so ordinary payments are missing from the deposits." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_unreadable_events_total', values: '3x30' }]
    alert_rule_test: [{ alertname: GuardEventsUnreadable, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_unreadable_events_total', values: '0x10 1x20' }]
    alert_rule_test:
      - alertname: GuardEventsUnreadable
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "The deposit watcher could not read an event that may be a deposit." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_listed_later_total{kind="deposit"}', values: '3x30' }]
    alert_rule_test: [{ alertname: GuardListedLater, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_listed_later_total{kind="deposit"}', values: '0x10 1x20' }]
    alert_rule_test:
      - alertname: GuardListedLater
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning, kind: deposit }
            exp_annotations: { summary: "An address has been listed after it sent a deposit or received a payment." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_certificate_expiry_timestamp_seconds', values: '300000x30' }]
    alert_rule_test: [{ alertname: GuardCertificateExpiring, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_certificate_expiry_timestamp_seconds', values: '260000x30' }]
    alert_rule_test:
      - alertname: GuardCertificateExpiring
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "A guard's certificate expires within three days." }

  - interval: 1m
    input_series: [{ series: 'horizon_guard_failed_sign_ins_total{listener="admin", cause="unknown"}', values: '0+1x30' }]
    alert_rule_test: [{ alertname: GuardSignInsFailing, eval_time: 25m, exp_alerts: [] }]
  - interval: 1m
    input_series: [{ series: 'horizon_guard_failed_sign_ins_total{listener="admin", cause="unknown"}', values: '0+3x30' }]
    alert_rule_test:
      - alertname: GuardSignInsFailing
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning, listener: admin, cause: unknown }
            exp_annotations: { summary: "Requests keep being refused for their API key." }
