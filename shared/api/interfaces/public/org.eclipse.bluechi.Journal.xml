<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!--
    A node's journal, on the same objects as Node. It fails with `NotSupported` on a node
    that runs the agent of BlueChi 1.2.2.
  -->
  <interface name="org.eclipse.bluechi.Journal">
    <!--
      Starts reading the journal entries of these units, or with none the whole journal. Options:
      `lines` (`u`, only the last so many), `follow` (`b`, wait for new entries), `reverse` (`b`,
      the newest first), `invocation` (`s`, only this run of the unit), and `since`, `until`,
      `boot`, `priority` and `grep` (`s`, as for `journalctl`). The reader belongs to the caller,
      and closes when the caller leaves the bus.
    -->
    <method name="OpenJournal">
      <arg name="units" type="as" direction="in" />
      <arg name="options" type="a{sv}" direction="in" />
      <arg name="reader" type="u" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!--
      Returns the next entries: time in microseconds, priority, unit, identifier, process id and
      message. It waits a few seconds for an entry, and may return none. The agent does not read
      ahead of a slow caller. The reader closes after `end` or after an error. `end` is never set
      with `follow`. A message is cut at 1 MiB, and then ends in `[cut: N more bytes]`.
    -->
    <method name="ReadJournal">
      <arg name="reader" type="u" direction="in" />
      <arg name="entries" type="a(tyssus)" direction="out" />
      <arg name="end" type="b" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Closes a reader before its end. -->
    <method name="CloseJournal">
      <arg name="reader" type="u" direction="in" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>
  </interface>
</node>
