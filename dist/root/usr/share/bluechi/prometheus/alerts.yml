# Alert rules for the metrics of "bluechi dashboard". Add this file to rule_files in prometheus.yml.
groups:
  - name: bluechi
    rules:
      - alert: BluechiDashboardAbsent
        expr: absent(bluechi_controller_up)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No dashboard is being scraped, so no other bluechi alert can fire

      - alert: BluechiControllerDown
        expr: bluechi_controller_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The controller does not answer

      - alert: BluechiNodeOffline
        expr: bluechi_node_online == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.node }} is offline"

      - alert: BluechiNodeContested
        expr: bluechi_node_contested == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.rivals }} claims the name {{ $labels.node }} too"
          description: "Run 'bluechi evict {{ $labels.node }}', then join each machine under a name of its own"

      - alert: BluechiNodeUnreadable
        expr: bluechi_node_units_known == 0 and bluechi_node_online == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.node }} is online, but does not list its units"

      - alert: BluechiUnitFailed
        expr: bluechi_unit_state{state="failed"}
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.unit }} has failed on {{ $labels.node }}"

      - alert: BluechiUnitRestarting
        expr: bluechi_problem{kind="restarting"}
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.subject }} keeps restarting on {{ $labels.node }}"

      # The kinds that are left out here have rules of their own.
      - alert: BluechiProblem
        expr: bluechi_problem{kind!~"offline|contested|failed|timer|restarting|certificate"}
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.node }} has a problem: {{ $labels.kind }} {{ $labels.subject }}"
          description: "Run 'bluechi ctl problems {{ $labels.node }}'"

      - alert: BluechiProblemsUnknown
        expr: bluechi_problems_known == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The nodes cannot be asked for their problems

      - alert: BluechiCertificateExpiring
        expr: bluechi_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "The {{ $labels.kind }} certificate of {{ $labels.name }} has under 14 days left"
