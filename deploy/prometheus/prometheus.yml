global:
  scrape_interval: 15s
  evaluation_interval: 15s

# To be paged, add your Alertmanager under `alerting`.
rule_files: [alerts.yml]

scrape_configs:
  # The rules and the dashboard know the guard by this job name.
  - job_name: horizon-guard
    static_configs:
      - targets: ["guard:8801"]
