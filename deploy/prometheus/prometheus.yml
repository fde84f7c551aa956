# Scrapes one daemon at its default address. The rules expect the job to be named streamd.
global:
  scrape_interval: 15s
  evaluation_interval: 15s
rule_files: [rules.yml]
scrape_configs:
  - job_name: streamd
    static_configs:
      - targets: ["127.0.0.1:9477"]
