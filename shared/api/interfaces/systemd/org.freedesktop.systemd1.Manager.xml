<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- The part of systemd's manager that the agent uses. -->
  <interface name="org.freedesktop.systemd1.Manager">
    <method name="StartUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="job" type="o" direction="out" />
    </method>
    <method name="StopUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="job" type="o" direction="out" />
    </method>
    <method name="RestartUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="job" type="o" direction="out" />
    </method>
    <method name="ReloadUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="job" type="o" direction="out" />
    </method>
    <method name="TryRestartUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="job" type="o" direction="out" />
    </method>
    <method name="ReloadOrRestartUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="job" type="o" direction="out" />
    </method>
    <method name="StartTransientUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="props" type="a(sv)" direction="in" />
      <arg name="aux" type="a(sa(sv))" direction="in" />
      <arg name="job" type="o" direction="out" />
    </method>
    <method name="KillUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="who" type="s" direction="in" />
      <arg name="signal" type="i" direction="in" />
    </method>
    <method name="ResetFailed" />
    <method name="ResetFailedUnit">
      <arg name="name" type="s" direction="in" />
    </method>
    <method name="Reload" />
    <method name="EnableUnitFiles">
      <arg name="files" type="as" direction="in" />
      <arg name="runtime" type="b" direction="in" />
      <arg name="force" type="b" direction="in" />
      <arg name="carries_install_info" type="b" direction="out" />
      <arg name="changes" type="a(sss)" direction="out" />
    </method>
    <method name="DisableUnitFiles">
      <arg name="files" type="as" direction="in" />
      <arg name="runtime" type="b" direction="in" />
      <arg name="changes" type="a(sss)" direction="out" />
    </method>
    <method name="ListUnits">
      <arg name="units" type="a(ssssssouso)" direction="out" />
    </method>
    <method name="ListUnitsByNames">
      <arg name="names" type="as" direction="in" />
      <arg name="units" type="a(ssssssouso)" direction="out" />
    </method>
    <method name="GetUnitProcesses">
      <arg name="name" type="s" direction="in" />
      <arg name="processes" type="a(sus)" direction="out" />
    </method>
    <method name="ListUnitFiles">
      <arg name="unitfiles" type="a(ss)" direction="out" />
    </method>
    <method name="GetUnitFileState">
      <arg name="file" type="s" direction="in" />
      <arg name="state" type="s" direction="out" />
    </method>
    <method name="GetDefaultTarget">
      <arg name="defaulttarget" type="s" direction="out" />
    </method>
    <method name="SetDefaultTarget">
      <arg name="defaulttarget" type="s" direction="in" />
      <arg name="force" type="b" direction="in" />
      <arg name="out" type="a(sss)" direction="out" />
    </method>
    <method name="MaskUnitFiles">
      <arg name="files" type="as" direction="in" />
      <arg name="runtime" type="b" direction="in" />
      <arg name="force" type="b" direction="in" />
      <arg name="changes" type="a(sss)" direction="out" />
    </method>
    <method name="UnmaskUnitFiles">
      <arg name="files" type="as" direction="in" />
      <arg name="runtime" type="b" direction="in" />
      <arg name="changes" type="a(sss)" direction="out" />
    </method>
    <method name="Subscribe" />
    <method name="CancelJob">
      <arg name="id" type="u" direction="in" />
    </method>
    <method name="ListJobs">
      <arg name="jobs" type="a(usssoo)" direction="out" />
    </method>
    <signal name="UnitNew">
      <arg name="name" type="s" />
      <arg name="unit" type="o" />
    </signal>
    <signal name="UnitRemoved">
      <arg name="name" type="s" />
      <arg name="unit" type="o" />
    </signal>
    <signal name="JobRemoved">
      <arg name="id" type="u" />
      <arg name="job" type="o" />
      <arg name="unit" type="s" />
      <arg name="result" type="s" />
    </signal>
    <signal name="Reloading">
      <arg name="active" type="b" />
    </signal>
  </interface>
</node>
