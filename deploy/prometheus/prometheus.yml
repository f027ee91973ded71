global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # The alert rules and the Grafana dashboard expect this job's name.
  - job_name: tcrtp
    static_configs:
      - targets: ["127.0.0.1:4170"]
    # Once the concentrator has tokens, give Prometheus the read-only one:
    # authorization: { credentials_file: read.token }
