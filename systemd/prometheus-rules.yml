groups:
  - name: nwcd
    rules:
      - alert: NwcdDown
        expr: time() - nwcd_report_timestamp_seconds > 180 or absent(nwcd_report_timestamp_seconds)
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "nwcd has stopped reporting. See systemctl status nwcd."}
      - alert: NwcdAlarm
        expr: nwcd_alarm == 1
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "nwcd has raised {{ $labels.alarm }}. nwcd status gives the reason."}
      - alert: NwcdJobsFail
        expr: increase(nwcd_events_total{event=~"job_failed|slot_failed|dissemination_failed"}[30m]) > 0
        labels: {severity: warning}
        annotations: {summary: "nwcd has logged {{ $labels.event }}."}
      - alert: NwcdLate
        expr: nwcd_last_slot_latency_seconds > 300
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "Region {{ $labels.region }} takes over 5 minutes a slot."}
      - alert: NwcdWithoutSkill
        expr: avg_over_time(nwcd_forecast_error_ratio{lead="30"}[6h]) > 1
        labels: {severity: info}
        annotations: {summary: "Forecasts of {{ $labels.field }} have lost to persistence for 6 hours."}
