# For "promtool test rules", on a node that has the rules installed.
rule_files: [/usr/share/bluechi/prometheus/alerts.yml]
tests:
  - name: a healthy fleet, and faults that pass quickly
    input_series:
      - { series: bluechi_controller_up, values: 1x90 }
      - { series: 'bluechi_node_online{node="pump"}', values: 1x68 0 1x20 }
      - { series: 'bluechi_node_units_known{node="pump"}', values: 1x68 0 0 1x19 }
      - { series: 'bluechi_unit_state{node="pump",unit="a.service",state="active"}', values: 1x90 }
      - {
          series: 'bluechi_certificate_expiry_timestamp_seconds{kind="node",name="pump"}',
          values: 9000000x90,
        }
    promql_expr_test:
      - { expr: 'ALERTS{alertstate="firing"}', eval_time: 69m, exp_samples: [] }
      - { expr: 'ALERTS{alertstate="firing"}', eval_time: 90m, exp_samples: [] }

  - name: faults that last
    input_series:
      - { series: bluechi_controller_up, values: 1x70 0x5 stale }
      - { series: 'bluechi_node_online{node="pump"}', values: 0x70 }
      - { series: 'bluechi_node_units_known{node="pump"}', values: 0x70 }
      - { series: 'bluechi_node_online{node="valve"}', values: 1x70 }
      - { series: 'bluechi_node_units_known{node="valve"}', values: 0x70 }
      - { series: 'bluechi_unit_state{node="valve",unit="a.service",state="failed"}', values: 1x70 }
      - {
          series: 'bluechi_certificate_expiry_timestamp_seconds{kind="node",name="pump"}',
          values: 900000x70,
        }
      - { series: 'bluechi_node_contested{node="valve",rivals="10.0.0.7"}', values: 1x70 }
      - {
          series: 'bluechi_problem{kind="restarting",node="valve",subject="b.service"}',
          values: 1x70,
        }
      - { series: 'bluechi_problem{kind="failed",node="valve",subject="a.service"}', values: 1x70 }
      - { series: 'bluechi_problem{kind="disk",node="valve",subject="/var"}', values: 1x70 }
      - { series: bluechi_problems_known, values: 0x70 }
    alert_rule_test:
      - alertname: BluechiNodeContested
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: critical, node: valve, rivals: 10.0.0.7 }
            exp_annotations:
              summary: 10.0.0.7 claims the name valve too
              description: "Run 'bluechi evict valve', then join each machine under a name of its own"
      - alertname: BluechiUnitRestarting
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: critical, kind: restarting, node: valve, subject: b.service }
            exp_annotations:
              summary: b.service keeps restarting on valve
      - alertname: BluechiProblem
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, kind: disk, node: valve, subject: /var }
            exp_annotations:
              summary: "valve has a problem: disk /var"
              description: "Run 'bluechi ctl problems valve'"
      - alertname: BluechiProblemsUnknown
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: The nodes cannot be asked for their problems
      - alertname: BluechiNodeOffline
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: critical, node: pump }
            exp_annotations:
              summary: pump is offline
      - alertname: BluechiNodeUnreadable
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, node: valve }
            exp_annotations:
              summary: valve is online, but does not list its units
      - alertname: BluechiUnitFailed
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, node: valve, unit: a.service, state: failed }
            exp_annotations:
              summary: a.service has failed on valve
      - alertname: BluechiCertificateExpiring
        eval_time: 65m
        exp_alerts:
          - exp_labels: { severity: warning, kind: node, name: pump }
            exp_annotations:
              summary: The node certificate of pump has under 14 days left
      - alertname: BluechiControllerDown
        eval_time: 75m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: The controller does not answer
      - alertname: BluechiDashboardAbsent
        eval_time: 90m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No dashboard is being scraped, so no other bluechi alert can fire
