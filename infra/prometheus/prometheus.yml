global:
  scrape_interval: 10s
  evaluation_interval: 10s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: cascade
    authorization:
      credentials_file: /secrets/token/token
    static_configs:
      - targets:
          - ingest-demand:8080
          - ingest-tax:8080
          - ingest-prices:8080
          - ingest-master:8080
          - enterprise:8080
          - disaggregator:8080
          - publisher:8080
          - web:8080
    # These two are scaled, and their names resolve to every container.
    dns_sd_configs:
      - names: [campaigns, scheduler]
        type: A
        port: 8080
    relabel_configs:
      - {source_labels: [__address__], regex: "(.+):[0-9]+", target_label: component}
      - {source_labels: [__meta_dns_name], regex: "(.+)", target_label: component}
