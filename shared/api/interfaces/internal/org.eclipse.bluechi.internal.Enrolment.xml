<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!--
    All that a controller serves, at `/org/eclipse/bluechi/internal`, to a peer that asks in its TLS
    handshake for the server name `enrolment.bluechi.invalid`. That peer needs no certificate, and
    cannot register. Keys are P-256, as SubjectPublicKeyInfo. Certificates are PEM.
  -->
  <interface name="org.eclipse.bluechi.internal.Enrolment">
    <!--
      The CA's certificate, and the controller's time in microseconds since 1970. A node that joins
      checks the CA's key against its token, and the controller against that CA, before it goes on.
    -->
    <method name="GetAuthority">
      <arg name="authority" type="s" direction="out" />
      <arg name="time" type="t" direction="out" />
    </method>

    <!--
      Trades an invitation's secret for a certificate for `name`. It can be repeated with the same
      key. `controllers` has the addresses of each controller, the preferred one first, and
      `retired` those of controllers that are no more.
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
      The same for a node that has a certificate, even an expired one. `signature` is by that
      certificate's key, with ECDSA and SHA-256, over `bluechi renew NAME `, then the new key.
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
  </interface>
</node>
