<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!--
    A node's agent, at `/org/eclipse/bluechi` on the name `org.eclipse.bluechi.Agent` of that
    node's own bus.
  -->
  <interface name="org.eclipse.bluechi.Agent">
    <!--
      Starts a unit on another node and keeps it needed. The reply comes when the unit is
      active, with no timeout. If the unit fails to start, the call fails with
      `org.eclipse.bluechi.ActivationFailed`. When the unit stops later, the agent stops the local
      service.
    -->
    <method name="CreateProxy">
      <arg name="local_service_name" type="s" direction="in" />
      <arg name="node" type="s" direction="in" />
      <arg name="unit" type="s" direction="in" />
    </method>

    <!-- Releases a unit that CreateProxy holds. An unknown proxy is not an error. -->
    <method name="RemoveProxy">
      <arg name="local_service_name" type="s" direction="in" />
      <arg name="node" type="s" direction="in" />
      <arg name="unit" type="s" direction="in" />
    </method>

    <!-- Leaves the current controller for the one at this address, until the agent exits. -->
    <method name="SwitchController">
      <arg name="dbus_address" type="s" direction="in" />
    </method>

    <!-- Cancels a job on this node. `id` is the controller's id for the job. -->
    <method name="JobCancel">
      <arg name="id" type="u" direction="in" />
    </method>

    <!-- `online` while registered with a controller, otherwise `offline`. -->
    <property name="Status" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="true" />
    </property>

    <!-- The address in use, with the host resolved. -->
    <property name="ControllerAddress" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="true" />
    </property>

    <!-- The agent's log level. -->
    <property name="LogLevel" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>

    <!-- Where the agent logs: `journald`, `stderr` or `stderr-full`. -->
    <property name="LogTarget" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const" />
    </property>

    <!-- When the link was lost, in microseconds since 1970; 0 at start and while online. -->
    <property name="DisconnectTimestamp" type="t" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>

    <!-- The same moment on the monotonic clock. -->
    <property name="DisconnectTimestampMonotonic" type="t" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>

    <!--
      When the controller last accepted the agent or sent a heartbeat, in microseconds since
      1970.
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
