<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!--
    Additions to Node, on the same objects. They fail with `NotSupported` on a node that runs
    the agent of BlueChi 1.2.2.
  -->
  <interface name="org.eclipse.bluechi.Units">
    <!--
      Queues a job that restarts the unit if it is running. `mode` is any of systemd's job
      modes, such as `replace` or `fail`.
    -->
    <method name="TryRestartUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="job" type="o" direction="out" />
    </method>

    <!--
      Queues a job that reloads the unit, or restarts it if it cannot reload. `mode` is any
      of systemd's job modes, such as `replace` or `fail`.
    -->
    <method name="ReloadOrRestartUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="job" type="o" direction="out" />
    </method>

    <!-- Masks unit files, without a reload. -->
    <method name="MaskUnitFiles">
      <arg name="files" type="as" direction="in" />
      <arg name="runtime" type="b" direction="in" />
      <arg name="force" type="b" direction="in" />
      <arg name="changes" type="a(sss)" direction="out" />
    </method>

    <!-- Unmasks unit files, without a reload. -->
    <method name="UnmaskUnitFiles">
      <arg name="files" type="as" direction="in" />
      <arg name="runtime" type="b" direction="in" />
      <arg name="changes" type="a(sss)" direction="out" />
    </method>
  </interface>
</node>
