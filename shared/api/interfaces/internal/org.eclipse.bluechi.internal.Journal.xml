<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!--
    The agent's side of Journal, on the same object as internal.Agent. A reader lasts no
    longer than the link.
  -->
  <interface name="org.eclipse.bluechi.internal.Journal">
    <!--
      Starts reading the journal entries of these units, or with none the whole journal. Options:
      `lines` (`u`, only the last so many), `follow` (`b`, wait for new entries), `reverse` (`b`,
      the newest first), `invocation` (`s`, only this run of the unit), and `since`, `until`,
      `boot`, `priority` and `grep` (`s`, as for `journalctl`).
    -->
    <method name="OpenJournal">
      <arg name="units" type="as" direction="in" />
      <arg name="options" type="a{sv}" direction="in" />
      <arg name="reader" type="u" direction="out" />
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
    </method>

    <!-- Closes a reader before its end. -->
    <method name="CloseJournal">
      <arg name="reader" type="u" direction="in" />
    </method>
  </interface>
</node>
