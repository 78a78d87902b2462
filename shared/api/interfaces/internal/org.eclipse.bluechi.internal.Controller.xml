<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- The controller as an agent sees it, at `/org/eclipse/bluechi/internal`. -->
  <interface name="org.eclipse.bluechi.internal.Controller">
    <!-- Claims a node's name for this link. The agent must serve calls before the reply comes. -->
    <method name="Register">
      <arg name="name" type="s" direction="in" />
    </method>

    <!-- The controller is alive. -->
    <signal name="Heartbeat" />
  </interface>
</node>
