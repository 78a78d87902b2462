<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!--
    The process that holds the CA's key. The controller calls it on the system bus, at
    `org.eclipse.bluechi.Authority` and `/org/eclipse/bluechi/internal`. Only root may call it.
  -->
  <interface name="org.eclipse.bluechi.internal.Authority">
    <!-- As in Enrolment. `online` says that another machine is connected under that name. -->
    <method name="Join">
      <arg name="name" type="s" direction="in" />
      <arg name="key" type="ay" direction="in" />
      <arg name="secret" type="ay" direction="in" />
      <arg name="online" type="b" direction="in" />
      <arg name="certificate" type="s" direction="out" />
      <arg name="authority" type="s" direction="out" />
      <arg name="controllers" type="aas" direction="out" />
      <arg name="retired" type="as" direction="out" />
    </method>

    <!-- As in Enrolment. -->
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

    <!-- As in Enrolment, with 0 for the controller's own port. -->
    <method name="GetRoutes">
      <arg name="controllers" type="aa(sq)" direction="out" />
    </method>

    <!--
      These nodes have linked with these certificates, which the authority may not know after a
      restore. It then counts their tokens as used.
    -->
    <method name="NoteLinks">
      <arg name="certificates" type="a{ss}" direction="in" />
    </method>

    <!--
      Renews the controller's certificate if that is due, and brings the standbys up to date.
      `expiry` is when the certificate in use expires. A certificate that was issued before
      `outdated` must be renewed. `standbys` says whether each standby was reached. `expiries` has
      the expiry of each node's last certificate. Times are in microseconds since 1970.
    -->
    <method name="Maintain">
      <arg name="expiry" type="t" direction="in" />
      <arg name="outdated" type="t" direction="out" />
      <arg name="standbys" type="a{sb}" direction="out" />
      <arg name="expiries" type="a{st}" direction="out" />
    </method>
  </interface>
</node>
