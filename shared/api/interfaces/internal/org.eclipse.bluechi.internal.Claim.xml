<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!--
    An agent sends this just before Register, from `/org/eclipse/bluechi/internal/agent`. It is a
    signal, so an older controller ignores it, and it costs no round trip. Since 0.3.0.
  -->
  <interface name="org.eclipse.bluechi.internal.Claim">
    <!--
      `boot` is random, and lasts until the node's next boot. It tells apart machines that are copies
      of one disk. `refused` says that a controller has refused this agent because another machine
      has its name. Register then fails with `org.eclipse.bluechi.AlreadyLinked` if the machine
      that has the name is this one.
    -->
    <signal name="Claiming">
      <arg name="boot" type="s" />
      <arg name="refused" type="b" />
    </signal>
  </interface>
</node>
