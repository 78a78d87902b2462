<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!--
    One cross-node dependency on the agent that holds it, at
    `/org/eclipse/bluechi/internal/proxy/` and a number.
  -->
  <interface name="org.eclipse.bluechi.internal.Proxy">
    <!-- The controller refuses the dependency. -->
    <method name="Error">
      <arg name="message" type="s" direction="in" />
    </method>

    <!-- The target is loaded. -->
    <method name="TargetNew">
      <arg name="reason" type="s" direction="in" />
    </method>

    <!-- The target's state changed. -->
    <method name="TargetStateChanged">
      <arg name="state" type="s" direction="in" />
      <arg name="substate" type="s" direction="in" />
      <arg name="reason" type="s" direction="in" />
    </method>

    <!-- The target is no longer loaded, or its node went offline. -->
    <method name="TargetRemoved">
      <arg name="reason" type="s" direction="in" />
    </method>
  </interface>
</node>
