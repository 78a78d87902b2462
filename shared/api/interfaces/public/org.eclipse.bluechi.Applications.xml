<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- Which release each node runs, on the same object as Controller. Since 0.3.0. -->
  <interface name="org.eclipse.bluechi.Applications">
    <!--
      Lists the applications of these nodes, or of all nodes if none is given. The keys are `app`,
      `version`, `release`, `state`, `time`, `by` and `given` (the time of the last roll that held).
      One that has been undeployed has the state `removed`. A node is left out if it is offline, has
      an older agent, or takes over 2 seconds.
    -->
    <method name="ListApplications">
      <arg name="nodes" type="as" direction="in" />
      <arg name="applications" type="a{saa{ss}}" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>
  </interface>
</node>
