<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- The agent's side of Inspection, on the same object as internal.Agent. Since 0.2.0. -->
  <interface name="org.eclipse.bluechi.internal.Inspection">
    <!-- This node's part of `ListNodeFacts`. -->
    <method name="GetFacts">
      <arg name="facts" type="a{ss}" direction="out" />
    </method>

    <!-- This node's part of `ListApplications`. Since 0.3.0. -->
    <method name="GetApplications">
      <arg name="applications" type="aa{ss}" direction="out" />
    </method>

    <!-- This node's part of `ListNodeHealth`, and its time in microseconds since 1970. Since 0.3.0. -->
    <method name="GetHealth">
      <arg name="time" type="t" direction="out" />
      <arg name="records" type="aa{ss}" direction="out" />
    </method>

    <!-- As systemd's method of this name. -->
    <method name="GetUnitProcesses">
      <arg name="name" type="s" direction="in" />
      <arg name="processes" type="a(sus)" direction="out" />
    </method>
  </interface>
</node>
