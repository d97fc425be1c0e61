rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - {series: 'cascade_oldest_waiting_update_seconds', values: '0+60x30'}
    alert_rule_test:
      - {alertname: PlanStale, eval_time: 14m, exp_alerts: []}
      - alertname: PlanStale
        eval_time: 18m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "An update has waited over 15 minutes for a plan, or the plan is over a week old."
              runbook_url: docs/runbook.md#planstale

  - interval: 1m
    input_series:
      - {series: 'cascade_plan_age_seconds', values: '604200+60x30'}
    alert_rule_test:
      - {alertname: PlanStale, eval_time: 9m, exp_alerts: []}
      - alertname: PlanStale
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "An update has waited over 15 minutes for a plan, or the plan is over a week old."
              runbook_url: docs/runbook.md#planstale

  - interval: 1m
    input_series:
      - {series: 'up{job="cascade", component="scheduler"}', values: '1x30'}
      - {series: 'up{job="cascade", component="campaigns"}', values: '1x30'}
      - {series: 'up{job="cascade", component="web"}', values: '1x9 0x20'}
    alert_rule_test:
      - {alertname: ServiceDown, eval_time: 11m, exp_alerts: []}
      - alertname: ServiceDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, component: web}
            exp_annotations:
              summary: "web has no worker that is up and ready."
              runbook_url: docs/runbook.md#servicedown

  - interval: 1m
    input_series:
      - {series: 'up{job="cascade", component="scheduler"}', values: '1x30'}
      - {series: 'up{job="cascade", component="campaigns"}', values: '1x30'}
      - {series: 'cascade_ready{component="web"}', values: '1x9 0x20'}
    alert_rule_test:
      - {alertname: ServiceDown, eval_time: 11m, exp_alerts: []}
      - alertname: ServiceDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, component: web}
            exp_annotations:
              summary: "web has no worker that is up and ready."
              runbook_url: docs/runbook.md#servicedown

  - interval: 1m
    input_series:
      - {series: 'up{job="cascade", component="scheduler"}', values: '1x30'}
      - {series: 'up{job="cascade", component="campaigns", instance="a"}', values: '1x9 stale'}
      - {series: 'up{job="cascade", component="campaigns", instance="b"}', values: '0x9 stale'}
    alert_rule_test:
      - {alertname: ServiceDown, eval_time: 9m, exp_alerts: []}
      - alertname: ServiceDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, component: campaigns}
            exp_annotations:
              summary: "campaigns has no worker that is up and ready."
              runbook_url: docs/runbook.md#servicedown

  - interval: 1m
    input_series:
      - {series: 'cascade_consumer_lag{service="ingest", topic="feed.demand"}', values: '80x20 90+10x20'}
    alert_rule_test:
      - {alertname: LagGrowing, eval_time: 20m, exp_alerts: []}
      - alertname: LagGrowing
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, service: ingest, topic: feed.demand}
            exp_annotations:
              summary: "ingest is falling behind on feed.demand."
              runbook_url: docs/runbook.md#laggrowing

  - interval: 1m
    input_series:
      - {series: 'cascade_dead_letters_total{service="ingest"}', values: '0x9 1x30'}
    alert_rule_test:
      - {alertname: DeadLetters, eval_time: 35m, exp_alerts: []}
      - alertname: DeadLetters
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, service: ingest}
            exp_annotations:
              summary: "ingest has refused a message in the last 15 minutes."
              runbook_url: docs/runbook.md#deadletters

  - interval: 1m
    input_series:
      - {series: 'cascade_replan_failed{status="infeasible"}', values: '0x9 1x9'}
    alert_rule_test:
      - {alertname: ReplanFailed, eval_time: 9m, exp_alerts: []}
      - alertname: ReplanFailed
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical, status: infeasible}
            exp_annotations:
              summary: "The newest facts give no plan (infeasible), so an older one is in force."
              runbook_url: docs/runbook.md#replanfailed

  - interval: 1m
    input_series:
      - {series: 'cascade_site_target_attainment_ratio{site="cork"}', values: '0.99x19 0.8x30'}
    alert_rule_test:
      - {alertname: SiteMissingTargets, eval_time: 30m, exp_alerts: []}
      - alertname: SiteMissingTargets
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, site: cork}
            exp_annotations:
              summary: "cork meets under 95% of its targets on time, or has not planned them."
              runbook_url: docs/runbook.md#sitemissingtargets

  - interval: 1m
    input_series:
      - {series: 'cascade_site_unanswered{site="cork"}', values: '1 1 0x17 1x30'}
    alert_rule_test:
      - {alertname: SiteMissingTargets, eval_time: 30m, exp_alerts: []}
      - alertname: SiteMissingTargets
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, site: cork}
            exp_annotations:
              summary: "cork meets under 95% of its targets on time, or has not planned them."
              runbook_url: docs/runbook.md#sitemissingtargets
