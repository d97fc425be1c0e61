groups:
  - name: cascade
    rules:
      - alert: PlanStale
        expr: >-
          max(cascade_oldest_waiting_update_seconds) > 900 or max(cascade_plan_age_seconds) > 7 * 86400
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "An update has waited over 15 minutes for a plan, or the plan is over a week old."
          runbook_url: docs/runbook.md#planstale

      - alert: ServiceDown
        expr: >-
          max by (component) (up{job="cascade"}) == 0
          or max by (component) (cascade_ready) == 0
          or absent(up{component="campaigns"})
          or absent(up{component="scheduler"})
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.component }} has no worker that is up and ready."
          runbook_url: docs/runbook.md#servicedown

      - alert: LagGrowing
        expr: >-
          max by (service, topic) (cascade_consumer_lag > 50 and delta(cascade_consumer_lag[10m]) > 0)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.service }} is falling behind on {{ $labels.topic }}."
          runbook_url: docs/runbook.md#laggrowing

      - alert: DeadLetters
        expr: >-
          sum by (service) (increase(cascade_dead_letters_total[15m])) > 0
        for: 0m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.service }} has refused a message in the last 15 minutes."
          runbook_url: docs/runbook.md#deadletters

      - alert: ReplanFailed
        expr: >-
          max by (status) (cascade_replan_failed) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The newest facts give no plan ({{ $labels.status }}), so an older one is in force."
          runbook_url: docs/runbook.md#replanfailed

      - alert: SiteMissingTargets
        expr: >-
          min by (site) (cascade_site_target_attainment_ratio) < 0.95 or max by (site) (cascade_site_unanswered) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }} meets under 95% of its targets on time, or has not planned them."
          runbook_url: docs/runbook.md#sitemissingtargets
