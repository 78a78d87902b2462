<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- The whole fleet, at `/org/eclipse/bluechi` on the bus name `org.eclipse.bluechi`. -->
  <interface name="org.eclipse.bluechi.Controller">
    <!-- Lists the configured nodes in order: name, path, `online` or `offline`, and IP address. -->
    <method name="ListNodes">
      <arg name="nodes" type="a(soss)" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!--
      Lists the loaded units of every online node, by node name. It fails if any node fails.
      It fails with `LimitsExceeded` if the list is too large for the bus: then ask node by node.
    -->
    <method name="ListUnits">
      <arg name="units" type="a{sa(ssssssouso)}" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Lists the unit files of every online node, in the same way. -->
    <method name="ListUnitFiles">
      <arg name="unitfiles" type="a{sa(ss)}" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Finds a node's object. An unknown name fails with `ServiceUnknown`. -->
    <method name="GetNode">
      <arg name="name" type="s" direction="in" />
      <arg name="path" type="o" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Creates a Monitor, which lasts until it is closed or the caller leaves the bus. -->
    <method name="CreateMonitor">
      <arg name="monitor" type="o" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!--
      Turns on the Metrics object and its signals. Fails with `InconsistentMessage` if metrics
      are already on.
    -->
    <method name="EnableMetrics" />

    <!-- Turns metrics off. Fails with `InconsistentMessage` if they are off. -->
    <method name="DisableMetrics" />

    <!-- Sets the controller's log level: `DEBUG`, `INFO`, `WARN` or `ERROR`. -->
    <method name="SetLogLevel">
      <arg name="loglevel" type="s" direction="in" />
    </method>

    <!-- A job was queued. It comes before the reply to the call that asked for the job. -->
    <signal name="JobNew">
      <arg name="id" type="u" />
      <arg name="job" type="o" />
    </signal>

    <!--
      A job ended; every JobNew gets exactly one. `result` is systemd's (`done`, `canceled`,
      `timeout`, `failed`, `dependency`, `skipped` and so on), or `unknown` if the node was
      lost first, or `cancelled due to shutdown` if the controller stopped first. In the last
      two cases systemd may still have run the job.
    -->
    <signal name="JobRemoved">
      <arg name="id" type="u" />
      <arg name="job" type="o" />
      <arg name="node" type="s" />
      <arg name="unit" type="s" />
      <arg name="result" type="s" />
    </signal>

    <!-- `up` with every node online, `down` with none, otherwise `degraded`. -->
    <property name="Status" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="true" />
    </property>

    <!-- The controller's log level. -->
    <property name="LogLevel" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>

    <!-- Where the controller logs: `journald`, `stderr` or `stderr-full`. -->
    <property name="LogTarget" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const" />
    </property>
  </interface>
</node>
