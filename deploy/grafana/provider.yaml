apiVersion: 1
providers:
  - { name: horizon-guard, type: file, options: { path: /etc/grafana/dashboards } }
