<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- The part of a systemd job that the agent uses. -->
  <interface name="org.freedesktop.systemd1.Job">
    <property name="State" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="true" />
    </property>
  </interface>
</node>
