<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- An agent as the controller sees it, at `/org/eclipse/bluechi/internal/agent`. -->
  <interface name="org.eclipse.bluechi.internal.Agent">
    <!--
      Queues a job that starts the unit. The reply comes once systemd has queued the job;
      signals then refer to it by `jobid`.
    -->
    <method name="StartUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="jobid" type="u" direction="in" />
    </method>

    <!--
      Queues a job that stops the unit. The reply comes once systemd has queued the job;
      signals then refer to it by `jobid`.
    -->
    <method name="StopUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="jobid" type="u" direction="in" />
    </method>

    <!--
      Queues a job that stops the unit and starts it again. The reply comes once systemd has
      queued the job; signals then refer to it by `jobid`.
    -->
    <method name="RestartUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="jobid" type="u" direction="in" />
    </method>

    <!--
      Queues a job that makes the unit reload its configuration. The reply comes once systemd
      has queued the job; signals then refer to it by `jobid`.
    -->
    <method name="ReloadUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="jobid" type="u" direction="in" />
    </method>

    <!--
      Creates a unit from these properties and starts it. The path is that of systemd's own
      job: no Job object appears and no job signal follows.
    -->
    <method name="StartTransientUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="mode" type="s" direction="in" />
      <arg name="props" type="a(sv)" direction="in" />
      <arg name="aux" type="a(sa(sv))" direction="in" />
      <arg name="job" type="o" direction="out" />
    </method>

    <!-- Suspends every process of the unit. -->
    <method name="FreezeUnit">
      <arg name="name" type="s" direction="in" />
    </method>

    <!-- Lets a frozen unit run again. -->
    <method name="ThawUnit">
      <arg name="name" type="s" direction="in" />
    </method>

    <!-- Sends a signal to the unit's `main` process, its `control` process, or `all` of them. -->
    <method name="KillUnit">
      <arg name="name" type="s" direction="in" />
      <arg name="who" type="s" direction="in" />
      <arg name="signal" type="i" direction="in" />
    </method>

    <!-- Clears the failed state of every unit. -->
    <method name="ResetFailed" />

    <!-- Clears the failed state of one unit. -->
    <method name="ResetFailedUnit">
      <arg name="name" type="s" direction="in" />
    </method>

    <!-- Makes systemd read its unit files again. -->
    <method name="Reload" />

    <!--
      Reads a unit's properties on one systemd interface, or on all of them for an empty
      `interface`.
    -->
    <method name="GetUnitProperties">
      <arg name="name" type="s" direction="in" />
      <arg name="interface" type="s" direction="in" />
      <arg name="props" type="a{sv}" direction="out" />
    </method>

    <!-- Reads one property of a unit. -->
    <method name="GetUnitProperty">
      <arg name="name" type="s" direction="in" />
      <arg name="interface" type="s" direction="in" />
      <arg name="property" type="s" direction="in" />
      <arg name="value" type="v" direction="out" />
    </method>

    <!-- Changes properties of a unit; with `runtime`, only until the next boot. -->
    <method name="SetUnitProperties">
      <arg name="name" type="s" direction="in" />
      <arg name="runtime" type="b" direction="in" />
      <arg name="keyvalues" type="a(sv)" direction="in" />
    </method>

    <!--
      Enables unit files, without a reload. Each change is a type, a link and its
      destination.
    -->
    <method name="EnableUnitFiles">
      <arg name="files" type="as" direction="in" />
      <arg name="runtime" type="b" direction="in" />
      <arg name="force" type="b" direction="in" />
      <arg name="carries_install_info" type="b" direction="out" />
      <arg name="changes" type="a(sss)" direction="out" />
    </method>

    <!-- Disables unit files, without a reload. -->
    <method name="DisableUnitFiles">
      <arg name="files" type="as" direction="in" />
      <arg name="runtime" type="b" direction="in" />
      <arg name="changes" type="a(sss)" direction="out" />
    </method>

    <!--
      Lists the loaded units as systemd does: name, description, load state, active state,
      substate, followed unit, path, and the pending job's id, type and path.
    -->
    <method name="ListUnits">
      <arg name="units" type="a(ssssssouso)" direction="out" />
    </method>

    <!-- Lists each unit file's path and whether it is enabled. -->
    <method name="ListUnitFiles">
      <arg name="unitfiles" type="a(ss)" direction="out" />
    </method>

    <!-- Tells whether a unit file is enabled, in the words of `systemctl is-enabled`. -->
    <method name="GetUnitFileState">
      <arg name="file" type="s" direction="in" />
      <arg name="state" type="s" direction="out" />
    </method>

    <!-- Names the target that the node boots into. -->
    <method name="GetDefaultTarget">
      <arg name="defaulttarget" type="s" direction="out" />
    </method>

    <!-- Chooses the target that the node boots into, and lists the links changed. -->
    <method name="SetDefaultTarget">
      <arg name="defaulttarget" type="s" direction="in" />
      <arg name="force" type="b" direction="in" />
      <arg name="out" type="a(sss)" direction="out" />
    </method>

    <!-- Sets the agent's log level. -->
    <method name="SetLogLevel">
      <arg name="level" type="s" direction="in" />
    </method>

    <!-- Cancels a job in systemd. -->
    <method name="JobCancel">
      <arg name="id" type="u" direction="in" />
    </method>

    <!--
      Asks for a unit's events, or with `*` for those of all units, until the link ends. Sent
      without waiting for a reply.
    -->
    <method name="Subscribe">
      <arg name="unit" type="s" direction="in" />
    </method>

    <!-- Ends a subscription. Sent without waiting for a reply. -->
    <method name="Unsubscribe">
      <arg name="unit" type="s" direction="in" />
    </method>

    <!--
      Starts the `bluechi-dep@` unit that keeps this unit needed. Sent without waiting for a
      reply.
    -->
    <method name="StartDep">
      <arg name="unit" type="s" direction="in" />
    </method>

    <!-- Stops the unit's `bluechi-dep@` unit. Sent without waiting for a reply. -->
    <method name="StopDep">
      <arg name="unit" type="s" direction="in" />
    </method>

    <!-- Asks for job timings until the link ends. Sent without waiting for a reply. -->
    <method name="EnableMetrics" />

    <!-- Turns job timings off. Sent without waiting for a reply. -->
    <method name="DisableMetrics" />

    <!-- A job's state changed. -->
    <signal name="JobStateChanged">
      <arg name="id" type="u" />
      <arg name="state" type="s" />
    </signal>

    <!-- A job ended. It never comes before the reply that accepted the job. -->
    <signal name="JobDone">
      <arg name="id" type="u" />
      <arg name="result" type="s" />
    </signal>

    <!-- A subscribed unit is loaded. -->
    <signal name="UnitNew">
      <arg name="unit" type="s" />
      <arg name="reason" type="s" />
    </signal>

    <!-- A subscribed unit is no longer loaded. -->
    <signal name="UnitRemoved">
      <arg name="unit" type="s" />
    </signal>

    <!-- A subscribed unit's state changed. -->
    <signal name="UnitStateChanged">
      <arg name="unit" type="s" />
      <arg name="active_state" type="s" />
      <arg name="sub_state" type="s" />
      <arg name="reason" type="s" />
    </signal>

    <!-- systemd announced properties of a subscribed unit. -->
    <signal name="UnitPropertiesChanged">
      <arg name="unit" type="s" />
      <arg name="interface" type="s" />
      <arg name="props" type="a{sv}" />
    </signal>

    <!-- This node needs a unit on another node. Send the unit's events to this Proxy object. -->
    <signal name="ProxyNew">
      <arg name="nodeName" type="s" />
      <arg name="unitName" type="s" />
      <arg name="proxy" type="o" />
    </signal>

    <!-- This node no longer needs that unit. -->
    <signal name="ProxyRemoved">
      <arg name="nodeName" type="s" />
      <arg name="unitName" type="s" />
    </signal>

    <!-- The agent is alive. -->
    <signal name="Heartbeat" />
  </interface>
</node>
