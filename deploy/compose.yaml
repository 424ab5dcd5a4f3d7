# Runs the guard, Prometheus and Grafana on one machine. Fill deploy/secrets/ as guard.toml says, let the
# user 65532 read it, and start them with:
#   GRAFANA_PASSWORD=… docker compose -f deploy/compose.yaml up -d
name: horizon-guard

services:
  guard:
    build: { context: .., dockerfile: deploy/Dockerfile }
    environment:
      HORIZON_GUARD_CONFIG: /etc/horizon-guard/guard.toml
      # For Prometheus. This port is not published.
      HORIZON_GUARD_METRICS_LISTEN: 0.0.0.0:8802
    ports: ["127.0.0.1:8800:8800", "127.0.0.1:8801:8801"]
    volumes:
      - guard:/data
      - ./guard.toml:/etc/horizon-guard/guard.toml:ro
      - ./secrets:/etc/horizon-guard/secrets:ro
      # To use a policy of your own, save it in policies/ and set policy = "policies/ours.toml".
      - ../policies:/etc/horizon-guard/policies:ro
    read_only: true
    # An export for Excel is put together here.
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # A stopping guard waits for submissions in progress, which may take up to --upstream-timeout.
    stop_grace_period: 90s
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?choose a password for the user admin}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/horizon-guard.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/prometheus.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/horizon-guard.yaml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/horizon-guard.json:ro
      - grafana:/var/lib/grafana
    restart: unless-stopped

volumes: { guard: {}, prometheus: {}, grafana: {} }
