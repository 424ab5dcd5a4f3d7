global:
  scrape_interval: 15s
  evaluation_interval: 15s

# To be paged, add your Alertmanager under `alerting`.
rule_files: [alerts.yml]

scrape_configs:
  # Keep this job name, because the alert rules and the dashboard use it to find the guard.
  - job_name: horizon-guard
    static_configs:
      - targets: ["guard:8802"]
