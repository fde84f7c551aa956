groups:
  - name: streamd
    rules:
      - alert: StreamdDown
        expr: up{job="streamd"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "streamd at {{ $labels.instance }} does not answer. A restart resumes from its last checkpoint."

      - alert: StreamdRestarting
        expr: changes(process_start_time_seconds{job="streamd"}[30m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "streamd at {{ $labels.instance }} keeps restarting. Its log says why it exits."

      - alert: StreamdCheckpointsFailing
        expr: increase(streamd_checkpoint_failures_total[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "Checkpoints of {{ $labels.pipeline }} fail, so its results fall behind. Its log names the disk or server."

      - alert: StreamdWaiting
        expr: streamd_waiting == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.pipeline }} has stopped work to wait for a {{ $labels.cause }}, which its log names. Nothing is lost."

      - alert: StreamdServerAway
        expr: streamd_storage_up == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.pipeline }} cannot reach {{ $labels.store }}."

      # An idle daemon takes no checkpoints, so their age counts only while rows come in.
      - alert: StreamdCheckpointsStalled
        expr: >-
          streamd_checkpoint_age_seconds > 300
          and on (instance, pipeline) increase(streamd_source_rows_total[5m]) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.pipeline }} reads rows but has committed none for over five minutes."

      # The lag behind the clock says nothing about a replay of old data; a watermark that stands does.
      - alert: StreamdWatermarkStuck
        expr: >-
          changes(streamd_source_watermark_timestamp_seconds[30m]) == 0
          and increase(streamd_source_rows_total[10m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Source {{ $labels.source }} of {{ $labels.pipeline }} gets rows, but its watermark stands, so no window closes."

      - alert: StreamdRowsLate
        expr: increase(streamd_source_late_rows_total[15m]) / increase(streamd_source_rows_total[15m]) > 0.01
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Over 1% of the rows of {{ $labels.source }} in {{ $labels.pipeline }} miss their window. They are in {{ $labels.source }}_late."

      - alert: StreamdRowsRejected
        expr: increase(streamd_source_rejected_rows_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.pipeline }} cannot read some rows of {{ $labels.source }}. They are in {{ $labels.source }}_rejected, with the reason."

      - alert: StreamdFilesUnreadable
        expr: streamd_source_unreadable_files > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.pipeline }} cannot read some files of {{ $labels.source }}. Its log names them."

      - alert: StreamdScheduledRunFailed
        expr: increase(streamd_schedule_runs_total{outcome="failure"}[1h]) > 0
        labels: {severity: critical}
        annotations:
          summary: "A scheduled run of {{ $labels.pipeline }} failed. The outputs are those of the run before."

      - alert: StreamdScheduledRunOverdue
        expr: time() - streamd_schedule_next_run_timestamp_seconds > 3 * streamd_schedule_last_success_duration_seconds + 1800
        labels: {severity: warning}
        annotations:
          summary: "The scheduled run of {{ $labels.pipeline }} takes far longer than the last one."

      - alert: StreamdFileDescriptorsLow
        expr: process_open_fds{job="streamd"} / process_max_fds > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "streamd at {{ $labels.instance }} is near its limit of open files. Raise LimitNOFILE."
