<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- Additions to Controller, on the same object. BlueChi 1.2.2 does not have them. -->
  <interface name="org.eclipse.bluechi.Fleet">
    <!--
      Lists the configured nodes in order: name, `online` or `offline`, IP address, and when
      it was last seen in microseconds since 1970, or 0.
    -->
    <method name="ListNodeDetails">
      <arg name="nodes" type="a(ssst)" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Lists the jobs under way: id, node, unit, type and state. -->
    <method name="ListJobs">
      <arg name="jobs" type="a(ussss)" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!--
      Lists the cross-node dependencies now held: the node that holds one, the target's node,
      the target unit, and whether the holder is online.
    -->
    <method name="ListDependencies">
      <arg name="dependencies" type="a(sssb)" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!--
      Lists the sockets on which agents can connect: the address, the port, and whether it uses
      TLS. An empty address means every address. A Unix socket has its path as the address, and
      port 0.
    -->
    <method name="ListListeners">
      <arg name="listeners" type="a(sqb)" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!--
      Lists certificates: `ca`, `controller` or `node`, the name, and the expiry in
      microseconds since 1970. For a node, it is the certificate that the node last presented or
      was issued.
    -->
    <method name="ListCertificateExpiries">
      <arg name="certificates" type="a(sst)" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!--
      Lists the names that several machines claim: the name, the address of the machine that has
      it, which is empty if that is not known, and the addresses of those that are refused. Since
      0.3.0.
    -->
    <method name="ListContestedNames">
      <arg name="names" type="a(ssas)" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- The result of ListDependencies has changed. -->
    <signal name="DependenciesChanged" />

    <!-- A reload added or removed nodes. -->
    <signal name="NodesChanged" />
  </interface>
</node>
