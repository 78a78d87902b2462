<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- The part of a systemd unit that the daemons use. -->
  <interface name="org.freedesktop.systemd1.Unit">
    <method name="Freeze" />
    <method name="Thaw" />
    <method name="SetProperties">
      <arg name="runtime" type="b" direction="in" />
      <arg name="properties" type="a(sv)" direction="in" />
    </method>
    <property name="LoadState" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const" />
    </property>
    <property name="ActiveState" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="true" />
    </property>
    <property name="SubState" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="true" />
    </property>
    <property name="ActiveEnterTimestampMonotonic" type="t" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="true" />
    </property>
    <property name="InactiveExitTimestampMonotonic" type="t" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="true" />
    </property>
  </interface>
</node>
