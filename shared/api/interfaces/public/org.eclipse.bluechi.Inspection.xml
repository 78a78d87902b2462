<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- What is needed to describe a fleet, on the same object as Controller. Since 0.2.0. -->
  <interface name="org.eclipse.bluechi.Inspection">
    <!--
      Asks these nodes, or with none all of them, what they are. The keys are `version`
      (bluechi's), `systemdVersion`, `os`, `architecture`, `bootTime` (microseconds since 1970) and
      `systemState` (as from `systemctl is-system-running`). A node is left out if it is offline,
      has an older agent, or takes over 2 seconds.
    -->
    <method name="ListNodeFacts">
      <arg name="nodes" type="as" direction="in" />
      <arg name="facts" type="a{sa{ss}}" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Lists the groups that `Groups=` makes, each with its nodes in order. -->
    <method name="ListGroups">
      <arg name="groups" type="a{sas}" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Lists the processes of a loaded unit: control group, process id and command line. -->
    <method name="ListUnitProcesses">
      <arg name="node" type="s" direction="in" />
      <arg name="unit" type="s" direction="in" />
      <arg name="processes" type="a(sus)" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!--
      Finds what `bluechi-proxy@INSTANCE` on the node `holder` stands for, and starts nothing.
      `instance` is such as `db1_postgresql.service`. If the controller would refuse the
      dependency, `refusal` says why, and the other two are empty.
    -->
    <method name="ResolveDependency">
      <arg name="holder" type="s" direction="in" />
      <arg name="instance" type="s" direction="in" />
      <arg name="node" type="s" direction="out" />
      <arg name="unit" type="s" direction="out" />
      <arg name="refusal" type="s" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>
  </interface>
</node>
