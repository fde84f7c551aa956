# For `promtool test rules`. Each rule must fire for the instance "ill", and not for "well".
rule_files: [rules.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{instance="ill",job="streamd"}', values: 1 1 0x10}
      - {series: 'up{instance="well",job="streamd"}', values: 1x7 0 1 1 1}
    alert_rule_test:
      - alertname: StreamdDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {instance: ill, job: streamd, severity: critical}
            exp_annotations: {summary: "streamd at ill does not answer. A restart resumes from its last checkpoint."}

  - interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{instance="ill",job="streamd"}', values: 1 2 3 4x7}
      - {series: 'process_start_time_seconds{instance="well",job="streamd"}', values: 1 2x9}
    alert_rule_test:
      - alertname: StreamdRestarting
        eval_time: 10m
        exp_alerts:
          - exp_labels: {instance: ill, job: streamd, severity: warning}
            exp_annotations: {summary: "streamd at ill keeps restarting. Its log says why it exits."}

  - interval: 1m
    input_series:
      - {series: 'streamd_checkpoint_failures_total{instance="ill",pipeline="p"}', values: 0x15 1x5}
      - {series: 'streamd_checkpoint_failures_total{instance="well",pipeline="p"}', values: 0 1x20}
    alert_rule_test:
      - alertname: StreamdCheckpointsFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: ill, pipeline: p, severity: critical}
            exp_annotations: {summary: "Checkpoints of p fail, so its results fall behind. Its log names the disk or server."}

  - interval: 1m
    input_series:
      - {series: 'streamd_checkpoint_age_seconds{instance="ill",pipeline="p"}', values: 0+60x10}
      - {series: 'streamd_checkpoint_age_seconds{instance="well",pipeline="p"}', values: 0+60x10}
      - {series: 'streamd_source_rows_total{instance="ill",pipeline="p",source="s"}', values: 0+5x10}
      - {series: 'streamd_source_rows_total{instance="well",pipeline="p",source="s"}', values: 5x10}
    alert_rule_test:
      - alertname: StreamdCheckpointsStalled
        eval_time: 10m
        exp_alerts:
          - exp_labels: {instance: ill, pipeline: p, severity: critical}
            exp_annotations: {summary: "p reads rows but has committed none for over five minutes."}

  - interval: 1m
    input_series:
      - {series: 'streamd_source_watermark_timestamp_seconds{instance="ill",pipeline="p",source="s"}', values: 7x60}
      - {series: 'streamd_source_watermark_timestamp_seconds{instance="well",pipeline="p",source="s"}', values: 7+60x60}
      - {series: 'streamd_source_rows_total{instance="ill",pipeline="p",source="s"}', values: 0+5x60}
      - {series: 'streamd_source_rows_total{instance="well",pipeline="p",source="s"}', values: 0+5x60}
    alert_rule_test:
      - alertname: StreamdWatermarkStuck
        eval_time: 60m
        exp_alerts:
          - exp_labels: {instance: ill, pipeline: p, source: s, severity: warning}
            exp_annotations: {summary: "Source s of p gets rows, but its watermark stands, so no window closes."}

  - interval: 1m
    input_series:
      - {series: 'streamd_source_late_rows_total{instance="ill",pipeline="p",source="s"}', values: 0+20x30}
      - {series: 'streamd_source_late_rows_total{instance="well",pipeline="p",source="s"}', values: 0+1x30}
      - {series: 'streamd_source_rows_total{instance="ill",pipeline="p",source="s"}', values: 0+1000x30}
      - {series: 'streamd_source_rows_total{instance="well",pipeline="p",source="s"}', values: 0+1000x30}
    alert_rule_test:
      - alertname: StreamdRowsLate
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: ill, pipeline: p, source: s, severity: warning}
            exp_annotations: {summary: "Over 1% of the rows of s in p miss their window. They are in s_late."}

  - interval: 1m
    input_series:
      - {series: 'streamd_source_rejected_rows_total{instance="ill",pipeline="p",source="s"}', values: 0x25 1x5}
      - {series: 'streamd_source_rejected_rows_total{instance="well",pipeline="p",source="s"}', values: 0 1x30}
    alert_rule_test:
      - alertname: StreamdRowsRejected
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: ill, pipeline: p, source: s, severity: warning}
            exp_annotations: {summary: "p cannot read some rows of s. They are in s_rejected, with the reason."}

  - interval: 1m
    input_series:
      - {series: 'streamd_source_unreadable_files{instance="ill",pipeline="p",source="s"}', values: 1x15}
      - {series: 'streamd_source_unreadable_files{instance="well",pipeline="p",source="s"}', values: 0x10 1x5}
    alert_rule_test:
      - alertname: StreamdFilesUnreadable
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: ill, pipeline: p, source: s, severity: warning}
            exp_annotations: {summary: "p cannot read some files of s. Its log names them."}

  - interval: 1m
    input_series:
      - {series: 'streamd_schedule_runs_total{instance="ill",pipeline="p",outcome="failure"}', values: 0x5 1x5}
      - {series: 'streamd_schedule_runs_total{instance="well",pipeline="p",outcome="failure"}', values: 0x10}
    alert_rule_test:
      - alertname: StreamdScheduledRunFailed
        eval_time: 10m
        exp_alerts:
          - exp_labels: {instance: ill, pipeline: p, outcome: failure, severity: critical}
            exp_annotations: {summary: "A scheduled run of p failed. The outputs are those of the run before."}

  - interval: 1m
    input_series:
      - {series: 'streamd_schedule_next_run_timestamp_seconds{instance="ill",pipeline="p"}', values: 60x40}
      - {series: 'streamd_schedule_next_run_timestamp_seconds{instance="well",pipeline="p"}', values: 60x40}
      - {series: 'streamd_schedule_last_success_duration_seconds{instance="ill",pipeline="p"}', values: 10x40}
      - {series: 'streamd_schedule_last_success_duration_seconds{instance="well",pipeline="p"}', values: 1200x40}
    alert_rule_test:
      - alertname: StreamdScheduledRunOverdue
        eval_time: 40m
        exp_alerts:
          - exp_labels: {instance: ill, pipeline: p, severity: warning}
            exp_annotations: {summary: "The scheduled run of p takes far longer than the last one."}

  - interval: 1m
    input_series:
      - {series: 'process_open_fds{instance="ill",job="streamd"}', values: 900x10}
      - {series: 'process_open_fds{instance="well",job="streamd"}', values: 100x10}
      - {series: 'process_max_fds{instance="ill",job="streamd"}', values: 1024x10}
      - {series: 'process_max_fds{instance="well",job="streamd"}', values: 1024x10}
    alert_rule_test:
      - alertname: StreamdFileDescriptorsLow
        eval_time: 10m
        exp_alerts:
          - exp_labels: {instance: ill, job: streamd, severity: warning}
            exp_annotations: {summary: "streamd at ill is near its limit of open files. Raise LimitNOFILE."}

  - interval: 1m
    input_series:
      - {series: 'streamd_waiting{instance="ill",pipeline="p",cause="server"}', values: 0 1x9}
      - {series: 'streamd_waiting{instance="well",pipeline="p",cause="disk"}', values: 0x8 1 1}
      - {series: 'streamd_storage_up{instance="ill",pipeline="p",store="mysql://db:3306"}', values: 1 0x9}
      - {series: 'streamd_storage_up{instance="well",pipeline="p",store="s3://b"}', values: 1x8 0 0}
    alert_rule_test:
      - alertname: StreamdWaiting
        eval_time: 10m
        exp_alerts:
          - exp_labels: {instance: ill, pipeline: p, cause: server, severity: critical}
            exp_annotations: {summary: "p has stopped work to wait for a server, which its log names. Nothing is lost."}
      - alertname: StreamdServerAway
        eval_time: 10m
        exp_alerts:
          - exp_labels: {instance: ill, pipeline: p, store: "mysql://db:3306", severity: warning}
            exp_annotations: {summary: "p cannot reach mysql://db:3306."}
