<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- An addition at the controller's `/org/eclipse/bluechi/internal`, for a registered agent. Since 0.3.0. -->
  <interface name="org.eclipse.bluechi.internal.Metering">
    <!--
      Has the controller send a heartbeat on this link every `interval` milliseconds, send no TCP
      keepalive, and allow three intervals of silence. 0 brings back its own settings. An older
      controller answers with an error, and the agent then keeps to its usual heartbeats.
    -->
    <method name="SetMetered">
      <arg name="interval" type="u" direction="in" />
    </method>
  </interface>
</node>
