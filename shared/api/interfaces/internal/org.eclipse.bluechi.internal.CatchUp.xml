<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!--
    The service that holds releases for nodes that are offline. It is not on a link: `bluechi ctl`
    calls it on the controller's bus, as `org.eclipse.bluechi.CatchUp`. Since 0.3.0.
  -->
  <interface name="org.eclipse.bluechi.internal.CatchUp">
    <!-- Stores a part of a roll's `description`, or of a file that is named by its hash. -->
    <method name="Write">
      <arg name="roll" type="s" direction="in" />
      <arg name="file" type="s" direction="in" />
      <arg name="offset" type="t" direction="in" />
      <arg name="data" type="ay" direction="in" />
      <annotation name="org.eclipse.bluechi.Unaudited" value="true" />
    </method>

    <!-- Holds the release that has been written. `done` are the nodes that have it already. -->
    <method name="Hold">
      <arg name="roll" type="s" direction="in" />
      <arg name="app" type="s" direction="in" />
      <arg name="selection" type="s" direction="in" />
      <arg name="done" type="as" direction="in" />
    </method>

    <!--
      Begins a roll: stops holding earlier releases for its nodes. Returns its time, which is `time`,
      or just after that of the application's last roll.
    -->
    <method name="Withdraw">
      <arg name="app" type="s" direction="in" />
      <arg name="selection" type="s" direction="in" />
      <arg name="time" type="s" direction="in" />
      <arg name="granted" type="s" direction="out" />
    </method>

    <!-- Lists what it holds: each release with the state and cause for each node that lacks it. -->
    <method name="ListHolds">
      <arg name="holds" type="a(sssssa(sss))" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>
  </interface>
</node>
