<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- An addition at `/org/eclipse/bluechi/internal` on both ends of a link. -->
  <interface name="org.eclipse.bluechi.internal.Link">
    <!-- The peer's version. BlueChi 1.2.2 answers with an error. -->
    <method name="GetVersion">
      <arg name="version" type="s" direction="out" />
    </method>
  </interface>
</node>
