<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!--
    The root interface of BlueChi 0.5 and 0.6, served beside Controller for clients of those
    releases. Its signals go only to clients that have called one of its methods, unless
    `BroadcastManagerSignals` is set. With that setting, a match rule that names no interface
    gets each job signal twice. A call that names no interface gets Controller's `ListNodes` and
    `ListUnits`, so an old client has to name this one. `Ping` works, but is not introspected.
    `Node.LastSeenTimestamp` is in microseconds, where those releases gave seconds.
  -->
  <interface name="org.eclipse.bluechi.Manager">
    <!-- Lists the configured nodes in order: name, path, and `online` or `offline`. -->
    <method name="ListNodes">
      <arg name="nodes" type="a(sos)" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Lists the loaded units of every online node in one array, each after its node's name. -->
    <method name="ListUnits">
      <arg name="units" type="a(sssssssouso)" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Returns its argument. Introspection omits it, because it would hide `Peer.Ping`. -->
    <method name="Ping">
      <arg name="text" type="s" direction="in" />
      <arg name="echo" type="s" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
      <annotation name="org.eclipse.bluechi.Hidden" value="true" />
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

    <!-- A node went `online` or `offline`. -->
    <signal name="NodeConnectionStateChanged">
      <arg name="node" type="s" />
      <arg name="connection_state" type="s" />
    </signal>

    <!-- The names of the configured nodes. -->
    <property name="Nodes" type="as" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
  </interface>
</node>
