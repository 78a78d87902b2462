<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!--
    One configured node, at `/org/eclipse/bluechi/node/` and its escaped name. Methods act on
    the node's systemd, whose errors are returned unchanged. While the node is offline, methods fail
    with `org.eclipse.bluechi.Offline`.
  -->
  <interface name="org.eclipse.bluechi.Node">
    <!--
      Queues a job that starts the unit. `mode` is any of systemd's job modes, such as
      `replace` or `fail`.
    -->
    <method name="StartUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="job" type="o" direction="out" />
    </method>

    <!--
      Queues a job that stops the unit. `mode` is any of systemd's job modes, such as
      `replace` or `fail`.
    -->
    <method name="StopUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="job" type="o" direction="out" />
    </method>

    <!--
      Queues a job that stops the unit and starts it again. `mode` is any of systemd's job
      modes, such as `replace` or `fail`.
    -->
    <method name="RestartUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="job" type="o" direction="out" />
    </method>

    <!--
      Queues a job that makes the unit reload its configuration. `mode` is any of systemd's
      job modes, such as `replace` or `fail`.
    -->
    <method name="ReloadUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="job" type="o" direction="out" />
    </method>

    <!--
      Creates a unit from these properties and starts it. The path is that of systemd's own
      job: no Job object appears and no job signal follows.
    -->
    <method name="StartTransientUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="props" type="a(sv)" direction="in" />
      <arg name="aux" type="a(sa(sv))" direction="in" />
      <arg name="job" type="o" direction="out" />
    </method>

    <!-- Suspends every process of the unit. -->
    <method name="FreezeUnit">
      <arg name="name" type="s" direction="in" />
    </method>

    <!-- Lets a frozen unit run again. -->
    <method name="ThawUnit">
      <arg name="name" type="s" direction="in" />
    </method>

    <!-- Sends a signal to the unit's `main` process, its `control` process, or `all` of them. -->
    <method name="KillUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="who" type="s" direction="in" />
      <arg name="signal" type="i" direction="in" />
    </method>

    <!-- Clears the failed state of every unit. -->
    <method name="ResetFailed" />

    <!-- Clears the failed state of one unit. -->
    <method name="ResetFailedUnit">
      <arg name="name" type="s" direction="in" />
    </method>

    <!-- Makes systemd read its unit files again. -->
    <method name="Reload" />

    <!--
      Reads a unit's properties on one systemd interface, or on all of them for an empty
      `interface`.
    -->
    <method name="GetUnitProperties">
      <arg name="name" type="s" direction="in" />
      <arg name="interface" type="s" direction="in" />
      <arg name="props" type="a{sv}" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Reads one property of a unit. -->
    <method name="GetUnitProperty">
      <arg name="name" type="s" direction="in" />
      <arg name="interface" type="s" direction="in" />
      <arg name="property" type="s" direction="in" />
      <arg name="value" type="v" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Changes properties of a unit; with `runtime`, only until the next boot. -->
    <method name="SetUnitProperties">
      <arg name="name" type="s" direction="in" />
      <arg name="runtime" type="b" direction="in" />
      <arg name="keyvalues" type="a(sv)" direction="in" />
    </method>

    <!--
      Enables unit files, without a reload. Each change is a type, a link and its
      destination.
    -->
    <method name="EnableUnitFiles">
      <arg name="files" type="as" direction="in" />
      <arg name="runtime" type="b" direction="in" />
      <arg name="force" type="b" direction="in" />
      <arg name="carries_install_info" type="b" direction="out" />
      <arg name="changes" type="a(sss)" direction="out" />
    </method>

    <!-- Disables unit files, without a reload. -->
    <method name="DisableUnitFiles">
      <arg name="files" type="as" direction="in" />
      <arg name="runtime" type="b" direction="in" />
      <arg name="changes" type="a(sss)" direction="out" />
    </method>

    <!--
      Lists the loaded units as systemd does: name, description, load state, active state,
      substate, followed unit, path, and the pending job's id, type and path.
    -->
    <method name="ListUnits">
      <arg name="units" type="a(ssssssouso)" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Lists each unit file's path and whether it is enabled. -->
    <method name="ListUnitFiles">
      <arg name="unitfiles" type="a(ss)" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Tells whether a unit file is enabled, in the words of `systemctl is-enabled`. -->
    <method name="GetUnitFileState">
      <arg name="file" type="s" direction="in" />
      <arg name="state" type="s" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Names the target that the node boots into. -->
    <method name="GetDefaultTarget">
      <arg name="defaulttarget" type="s" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Chooses the target that the node boots into, and lists the links changed. -->
    <method name="SetDefaultTarget">
      <arg name="defaulttarget" type="s" direction="in" />
      <arg name="force" type="b" direction="in" />
      <arg name="out" type="a(sss)" direction="out" />
    </method>

    <!-- Sets the agent's log level: `DEBUG`, `INFO`, `WARN` or `ERROR`. -->
    <method name="SetLogLevel">
      <arg name="level" type="s" direction="in" />
    </method>

    <!-- The node's name. -->
    <property name="Name" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const" />
    </property>

    <!-- `online` or `offline`. -->
    <property name="Status" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="true" />
    </property>

    <!-- The agent's address as the listener sees it; empty when offline or on a Unix socket. -->
    <property name="PeerIp" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>

    <!--
      When the agent last registered or sent a heartbeat, in microseconds since 1970; 0 for
      never.
    -->
    <property name="LastSeenTimestamp" type="t" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>

    <!-- The same moment on the monotonic clock. -->
    <property name="LastSeenTimestampMonotonic" type="t" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
  </interface>
</node>
