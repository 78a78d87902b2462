<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!--
    How a daemon is running. Both daemons have it, at `/org/eclipse/bluechi`. BlueChi 1.2.2 does
    not.
  -->
  <interface name="org.eclipse.bluechi.Daemon">
    <!-- Why the daemon runs without the JIT compiler, as a clause. Empty if it runs with it. -->
    <property name="NoJitReason" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
  </interface>
</node>
