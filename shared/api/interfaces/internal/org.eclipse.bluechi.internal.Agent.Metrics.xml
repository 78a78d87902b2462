<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- Job timings, at `/org/eclipse/bluechi/internal/agent/metrics`. -->
  <interface name="org.eclipse.bluechi.internal.Agent.Metrics">
    <!-- A job took this long. It comes just before JobDone. -->
    <signal name="AgentJobMetrics">
      <arg name="unit" type="s" />
      <arg name="method" type="s" />
      <arg name="systemd_job_time_micros" type="t" />
    </signal>
  </interface>
</node>
