<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- The agent's side of Units, on the same object as internal.Agent. -->
  <interface name="org.eclipse.bluechi.internal.Units">
    <!--
      Queues a job that restarts the unit if it is running. The reply comes once systemd has
      queued the job; signals then refer to it by `jobid`.
    -->
    <method name="TryRestartUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="jobid" type="u" direction="in" />
    </method>

    <!--
      Queues a job that reloads the unit, or restarts it if it cannot reload. The reply comes
      once systemd has queued the job; signals then refer to it by `jobid`.
    -->
    <method name="ReloadOrRestartUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="jobid" type="u" direction="in" />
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
