<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- What `bluechi ctl problems` judges, on the same object as Controller. Since 0.3.0. -->
  <interface name="org.eclipse.bluechi.Health">
    <!--
      Asks these nodes how they are, or all nodes if none is given. `links` has, for each one: its
      name; `answered`, `offline`, `unsupported` for an older agent, or why it has not answered within
      5 seconds; how many microseconds its clock is at least ahead, or behind if negative; and how
      many microseconds ago its link was last lost, up to 10 times. `reports` has the records of
      those that have answered. A record's `record` is `system`, `disk`, `unit`, `application` or
      `roll`, and `shared/api/health.ts` lists the other keys. `certificate_life` is the lifetime of the
      controller's certificate in microseconds, or 0. Ask for at most 500 nodes at a time. A client
      that asks again and again sets `polls`. A metered node's last report then serves for 15 minutes,
      or for 10 seconds once a monitor has heard of a change there.
    -->
    <method name="ListNodeHealth">
      <arg name="nodes" type="as" direction="in" />
      <arg name="polls" type="b" direction="in" />
      <arg name="links" type="a(ssxat)" direction="out" />
      <arg name="reports" type="a{saa{ss}}" direction="out" />
      <arg name="certificate_life" type="t" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!--
      The present link of each of these nodes, or of all, that is online over TCP: its age in
      microseconds; the bytes that the controller has sent and received, with the headers of TCP and
      IP; and the microseconds between heartbeats if it is metered, or else 0. No node is asked.
    -->
    <method name="ListLinks">
      <arg name="nodes" type="as" direction="in" />
      <arg name="links" type="a{s(tttt)}" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>
  </interface>
</node>
