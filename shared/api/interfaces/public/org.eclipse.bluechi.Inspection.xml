<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- Facts about nodes, groups and units, on the same object as Controller. Since 0.2.0. -->
  <interface name="org.eclipse.bluechi.Inspection">
    <!--
      Returns facts about these nodes, or all nodes if none is given. The keys are `version`
      (bluechi's), `systemdVersion`, `os`, `architecture`, `bootTime` (microseconds since 1970) and
      `systemState` (as from `systemctl is-system-running`). A node is left out if it is offline,
      has an older agent, or takes over 2 seconds.
    -->
    <method name="ListNodeFacts">
      <arg name="nodes" type="as" direction="in" />
      <arg name="facts" type="a{sa{ss}}" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Lists the groups that `Groups=` defines, each with its nodes in order. -->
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
      Finds the target of `bluechi-proxy@INSTANCE` on the node `holder`, and starts nothing.
      `instance` is, for example, `db1_postgresql.service`. If the controller would refuse the
      dependency, `refusal` says why, and `node` and `unit` are empty.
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
