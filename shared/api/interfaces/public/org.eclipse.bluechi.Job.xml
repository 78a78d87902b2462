<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- One job, at `/org/eclipse/bluechi/job/` and its id, from JobNew until JobRemoved. -->
  <interface name="org.eclipse.bluechi.Job">
    <!-- Asks systemd to cancel the job, and replies at once. JobRemoved tells how it ended. -->
    <method name="Cancel" />

    <!-- The job's id, counted from 1 since the controller started. -->
    <property name="Id" type="u" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const" />
    </property>

    <!-- The node it runs on. -->
    <property name="Node" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const" />
    </property>

    <!-- The unit, as the caller named it. -->
    <property name="Unit" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const" />
    </property>

    <!-- `start`, `stop`, `restart`, `reload`, `try-restart` or `reload-or-restart`. -->
    <property name="JobType" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const" />
    </property>

    <!-- `waiting` or `running`. -->
    <property name="State" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="true" />
    </property>
  </interface>
</node>
