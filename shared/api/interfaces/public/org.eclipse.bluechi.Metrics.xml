<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- Job timings in microseconds, at `/org/eclipse/bluechi/metrics` while metrics are on. -->
  <interface name="org.eclipse.bluechi.Metrics">
    <!--
      A start job ended: its path, how long it took as the controller saw it, and how long
      the unit took to become active, or 0 if it did not.
    -->
    <signal name="StartUnitJobMetrics">
      <arg name="node_name" type="s" />
      <arg name="job_id" type="s" />
      <arg name="unit" type="s" />
      <arg name="job_measured_time_micros" type="t" />
      <arg name="unit_start_prop_time_micros" type="t" />
    </signal>

    <!-- A job ended. The time counts from when the agent sent the job to systemd. -->
    <signal name="AgentJobMetrics">
      <arg name="node_name" type="s" />
      <arg name="unit" type="s" />
      <arg name="method" type="s" />
      <arg name="systemd_job_time_micros" type="t" />
    </signal>
  </interface>
</node>
