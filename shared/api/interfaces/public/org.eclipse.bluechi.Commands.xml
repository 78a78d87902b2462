<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!--
    Commands with their input and output, on the same objects as Node. Bytes are addressed by
    their offset, so any call but StartCommand can be repeated after a lost link or a restart of
    either daemon. It fails with `NotSupported` on a node that runs 0.1.0 or BlueChi 1.2.2.
  -->
  <interface name="org.eclipse.bluechi.Commands">
    <!--
      Runs a command as a transient service. `unit` is `bluechi-run-`, 8 to 32 random hex
      digits, and `.service`. Options: `stdin` (`b`, input will follow), `journal` (`b`, copy
      text output to the journal; true by default), `timeout` (`t`, stop it after so many
      microseconds), `paths` (`as`, the files that it changes, for the audit). Since 0.3.0:
      `user` (`s`), `directory` (`s`) and `environment` (`as`, each `NAME=VALUE`). If the caller
      leaves the bus, a command whose input is incomplete is stopped, and any other runs on with
      its output discarded.
    -->
    <method name="StartCommand">
      <arg name="unit" type="s" direction="in" />
      <arg name="argv" type="as" direction="in" />
      <arg name="options" type="a{sv}" direction="in" />
    </method>

    <!--
      Takes up to `limit` bytes of output, from these offsets on. What lies before them is
      discarded. It waits some seconds, and may return none. `result` is empty until the command
      has ended and these are its last bytes. It is then the service's result, or `unknown`.
      `exit_code` is the exit status, or 128 plus a signal's number.
    -->
    <method name="ReadCommand">
      <arg name="unit" type="s" direction="in" />
      <arg name="stdout_offset" type="t" direction="in" />
      <arg name="stderr_offset" type="t" direction="in" />
      <arg name="limit" type="u" direction="in" />
      <arg name="stdout" type="ay" direction="out" />
      <arg name="stderr" type="ay" direction="out" />
      <arg name="result" type="s" direction="out" />
      <arg name="exit_code" type="u" direction="out" />
      <annotation name="org.eclipse.bluechi.Unaudited" value="true" />
    </method>

    <!--
      Takes up to `limit` bytes of stdout from `offset` on, and never waits. Only what lies before
      `received` is discarded, so several of these calls can be under way. Since 0.3.0.
    -->
    <method name="ReadCommandAhead">
      <arg name="unit" type="s" direction="in" />
      <arg name="received" type="t" direction="in" />
      <arg name="offset" type="t" direction="in" />
      <arg name="limit" type="u" direction="in" />
      <arg name="stdout" type="ay" direction="out" />
      <annotation name="org.eclipse.bluechi.Unaudited" value="true" />
    </method>

    <!--
      Gives input that belongs at `offset`; with `last`, the input ends after it. It waits some
      seconds for room. `accepted` counts all the input taken so far: send again from there.
      `closed` says that no more will be taken.
    -->
    <method name="WriteCommand">
      <arg name="unit" type="s" direction="in" />
      <arg name="offset" type="t" direction="in" />
      <arg name="bytes" type="ay" direction="in" />
      <arg name="last" type="b" direction="in" />
      <arg name="accepted" type="t" direction="out" />
      <arg name="closed" type="b" direction="out" />
      <annotation name="org.eclipse.bluechi.Unaudited" value="true" />
    </method>

    <!-- Forgets a command, and stops it if it still runs. -->
    <method name="ReleaseCommand">
      <arg name="unit" type="s" direction="in" />
      <annotation name="org.eclipse.bluechi.Unaudited" value="true" />
    </method>
  </interface>
</node>
