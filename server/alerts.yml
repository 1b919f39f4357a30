# Prometheus rules for `fedbridge serve`, scraped as the job "fedbridge". List this file under rule_files.
groups:
  - name: fedbridge
    rules:
      - alert: FedbridgeDown
        expr: up{job="fedbridge"} == 0
        for: 2m
        annotations:
          summary: fedbridge does not answer. Read its log.
      - alert: FedbridgeNotReady
        expr: fedbridge_ready == 0
        for: 2m
        annotations:
          summary: Sign-ins cannot work. /readyz on the admin address says why.
      - alert: FedbridgeFailing
        # The second line is for a series that has only just begun.
        expr: |
          increase(fedbridge_refusals_total{status=~"5.."}[10m]) > 0
          or (fedbridge_refusals_total{status=~"5.."} > 0 unless fedbridge_refusals_total offset 10m)
        annotations:
          summary: "Requests fail with {{ $labels.code }}. The log has the cause."
      - alert: FedbridgeStoreErrors
        expr: increase(fedbridge_store_errors_total[5m]) > 0
        for: 10m
        annotations:
          summary: "The {{ $labels.store }} store keeps failing. Run `fedbridge check`."
      - alert: FedbridgeFull
        expr: increase(fedbridge_dropped_connections_total{reason!="slow"}[5m]) > 0
        for: 10m
        annotations:
          summary: Connections are at their limit. Look for a flood in your proxy's log.
      - alert: FedbridgeReplayStoreFills
        expr: fedbridge_replay_marks > 0.8 * fedbridge_replay_marks_limit
        annotations:
          summary: Sign-ins will be refused when the memory store is full. Use Redis.
      - alert: FedbridgeReloadRefused
        expr: fedbridge_reload_refused == 1
        annotations:
          summary: The settings on disk are not those in force, and a restart would take them. The log has the cause.
      - alert: FedbridgeCertificateEnds
        expr: fedbridge_certificate_end_timestamp_seconds{key="current"} - time() < 30 * 86400
        annotations:
          summary: "Our certificate for {{ $labels.app }} has under 30 days left. Run `fedbridge keys status`."
      - alert: FedbridgeProviderCertificateEnds
        expr: max without (number) (fedbridge_provider_certificate_end_timestamp_seconds) - time() < 30 * 86400
        annotations:
          summary: "The last certificate in the {{ $labels.file }} of {{ $labels.app }} has under 30 days left. Fetch the file again."
      - alert: FedbridgeRotationStopped
        expr: time() - fedbridge_rotation_last_run_timestamp_seconds > 26 * 3600
        for: 10m
        annotations:
          summary: Rotation has not run for a day. See that the server has --rotate, and may write its secrets.
      - alert: FedbridgeRotationFailing
        expr: fedbridge_rotation_failed_secrets > 0
        for: 90m
        annotations:
          summary: Rotation has failed more than once. The log has the cause.
