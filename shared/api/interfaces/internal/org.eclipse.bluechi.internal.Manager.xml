<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- What agents before BlueChi 0.7 call instead of internal.Controller. -->
  <interface name="org.eclipse.bluechi.internal.Manager">
    <!-- Claims a node's name for this link. -->
    <method name="Register">
      <arg name="name" type="s" direction="in" />
    </method>
  </interface>
</node>
