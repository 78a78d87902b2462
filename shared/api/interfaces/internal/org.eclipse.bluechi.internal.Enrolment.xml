<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!--
    The interface for joining and renewing, at `/org/eclipse/bluechi/internal`. It is the only one
    served to a peer that asks for the TLS server name `enrolment.bluechi.invalid`. That peer needs
    no certificate, and cannot register. Keys are P-256, as SubjectPublicKeyInfo. Certificates are
    PEM.
  -->
  <interface name="org.eclipse.bluechi.internal.Enrolment">
    <!--
      The CA's certificate, and the controller's time in microseconds since 1970. A node that joins
      checks the CA's key against its token, and the controller against that CA, before it
      continues.
    -->
    <method name="GetAuthority">
      <arg name="authority" type="s" direction="out" />
      <arg name="time" type="t" direction="out" />
    </method>

    <!--
      Exchanges an invitation's secret for a certificate for `name`. The call can be repeated with
      the same key. `controllers` has the addresses of each controller, the preferred one first.
      `retired` has the addresses of controllers that were removed.
    -->
    <method name="Join">
      <arg name="name" type="s" direction="in" />
      <arg name="key" type="ay" direction="in" />
      <arg name="secret" type="ay" direction="in" />
      <arg name="certificate" type="s" direction="out" />
      <arg name="authority" type="s" direction="out" />
      <arg name="controllers" type="aas" direction="out" />
      <arg name="retired" type="as" direction="out" />
    </method>

    <!--
      Issues a new certificate to a node that has one, even an expired one. `signature` is made
      with that certificate's key, using ECDSA and SHA-256. It covers `bluechi renew NAME `
      followed by the new key.
    -->
    <method name="Renew">
      <arg name="name" type="s" direction="in" />
      <arg name="key" type="ay" direction="in" />
      <arg name="present" type="s" direction="in" />
      <arg name="signature" type="ay" direction="in" />
      <arg name="certificate" type="s" direction="out" />
      <arg name="authority" type="s" direction="out" />
      <arg name="controllers" type="aas" direction="out" />
      <arg name="retired" type="as" direction="out" />
    </method>

    <!--
      The hosts and ports of each controller, the preferred one first. It is answered only after Join
      or Renew has succeeded on this connection. Since 0.3.0.
    -->
    <method name="GetRoutes">
      <arg name="controllers" type="aa(sq)" direction="out" />
    </method>
  </interface>
</node>
