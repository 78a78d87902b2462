<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!--
    The agent's side of Commands, on the same object as internal.Agent. A command outlasts the
    link and the agent.
  -->
  <interface name="org.eclipse.bluechi.internal.Commands">
    <!-- As in Commands. -->
    <method name="StartCommand">
      <arg name="unit" type="s" direction="in" />
      <arg name="argv" type="as" direction="in" />
      <arg name="options" type="a{sv}" direction="in" />
    </method>

    <!-- As in Commands. -->
    <method name="ReadCommand">
      <arg name="unit" type="s" direction="in" />
      <arg name="stdout_offset" type="t" direction="in" />
      <arg name="stderr_offset" type="t" direction="in" />
      <arg name="limit" type="u" direction="in" />
      <arg name="stdout" type="ay" direction="out" />
      <arg name="stderr" type="ay" direction="out" />
      <arg name="result" type="s" direction="out" />
      <arg name="exit_code" type="u" direction="out" />
    </method>

    <!-- As in Commands. -->
    <method name="ReadCommandAhead">
      <arg name="unit" type="s" direction="in" />
      <arg name="received" type="t" direction="in" />
      <arg name="offset" type="t" direction="in" />
      <arg name="limit" type="u" direction="in" />
      <arg name="stdout" type="ay" direction="out" />
    </method>

    <!-- As in Commands. -->
    <method name="WriteCommand">
      <arg name="unit" type="s" direction="in" />
      <arg name="offset" type="t" direction="in" />
      <arg name="bytes" type="ay" direction="in" />
      <arg name="last" type="b" direction="in" />
      <arg name="accepted" type="t" direction="out" />
      <arg name="closed" type="b" direction="out" />
    </method>

    <!-- As in Commands. -->
    <method name="ReleaseCommand">
      <arg name="unit" type="s" direction="in" />
    </method>

    <!--
      For the audit of a controller that has not seen a shell or a forward begin: its command line,
      and its age in microseconds. `argv` is empty for any other command. Since 0.3.0.
    -->
    <method name="DescribeSession">
      <arg name="unit" type="s" direction="in" />
      <arg name="argv" type="as" direction="out" />
      <arg name="age" type="t" direction="out" />
    </method>

    <!-- The command's caller has left the bus. -->
    <method name="AbandonCommand">
      <arg name="unit" type="s" direction="in" />
    </method>
  </interface>
</node>
