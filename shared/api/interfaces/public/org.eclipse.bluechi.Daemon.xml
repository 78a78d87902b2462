<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!--
    How a daemon is running. Both daemons have it, at `/org/eclipse/bluechi`. BlueChi 1.2.2 does
    not.
  -->
  <interface name="org.eclipse.bluechi.Daemon">
    <!--
      Lists the settings in force: the node for a `[node NAME]` section or else nothing, the key,
      its value, and where that was set. They differ from the files until a reload succeeds.
    -->
    <method name="ListSettings">
      <arg name="settings" type="a(ssss)" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Lists the certificates in use: `TLSCertFile` or `TLSCAFile`, and one of its own as PEM. -->
    <method name="ListCertificates">
      <arg name="certificates" type="a(ss)" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- The version of bluechi, such as `0.2.0`. -->
    <property name="Version" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>

    <!-- Where its program was when it started. Each installed build has its own directory. -->
    <property name="ProgramDirectory" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>

    <!-- The flags that it was started with, by long name. -->
    <property name="Flags" type="a{ss}" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>

    <!-- Why the daemon runs without the JIT compiler, as a clause. Empty if it runs with it. -->
    <property name="NoJitReason" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
  </interface>
</node>
