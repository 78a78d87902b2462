<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!--
    How a daemon is running. Both daemons have it, at `/org/eclipse/bluechi`. BlueChi 1.2.2 does
    not.
  -->
  <interface name="org.eclipse.bluechi.Daemon">
    <!--
      Lists the settings in use. Each has the node's name (empty outside a `[node NAME]` section),
      the key, its value, and where it was set. Edits to the files show only after a successful
      reload.
    -->
    <method name="ListSettings">
      <arg name="settings" type="a(ssss)" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Lists each certificate in use: its key (`TLSCertFile` or `TLSCAFile`), and the PEM. -->
    <method name="ListCertificates">
      <arg name="certificates" type="a(ss)" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- The version of bluechi, such as `0.2.0`. -->
    <property name="Version" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>

    <!-- The directory that the daemon was started from. Each installed build has its own. -->
    <property name="ProgramDirectory" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>

    <!-- The flags that the daemon was started with, by long name. -->
    <property name="Flags" type="a{ss}" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>

    <!-- Why the daemon runs without the JIT compiler, as a clause. Empty if it runs with it. -->
    <property name="NoJitReason" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
  </interface>
</node>
