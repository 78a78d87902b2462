<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!--
    A set of subscriptions to units, at `/org/eclipse/bluechi/monitor/` and its id. Signals
    go only to its owner and its peers, once each. Their `reason` is `real` when systemd
    reported the event, and `virtual` when a new subscription caused it, or a node that went
    online or offline.
  -->
  <interface name="org.eclipse.bluechi.Monitor">
    <!--
      Follows a unit on a node; `*` for either means all. Neither has to exist or be online
      yet.
    -->
    <method name="Subscribe">
      <arg name="node" type="s" direction="in" />
      <arg name="unit" type="s" direction="in" />
      <arg name="id" type="u" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Follows several units under one id. -->
    <method name="SubscribeList">
      <arg name="node" type="s" direction="in" />
      <arg name="units" type="as" direction="in" />
      <arg name="id" type="u" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Ends a subscription. -->
    <method name="Unsubscribe">
      <arg name="id" type="u" direction="in" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Sends this monitor's signals also to the connection with this unique name. -->
    <method name="AddPeer">
      <arg name="name" type="s" direction="in" />
      <arg name="id" type="u" direction="out" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Removes a peer, and sends it the reason. -->
    <method name="RemovePeer">
      <arg name="id" type="u" direction="in" />
      <arg name="reason" type="s" direction="in" />
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- Ends the subscriptions, tells the peers, and removes the monitor. -->
    <method name="Close">
      <annotation name="org.eclipse.bluechi.Harmless" value="true" />
    </method>

    <!-- The unit is loaded. Until a state follows, it is `inactive` and `dead`. -->
    <signal name="UnitNew">
      <arg name="node" type="s" />
      <arg name="unit" type="s" />
      <arg name="reason" type="s" />
    </signal>

    <!-- The unit is no longer loaded, or its node went offline. -->
    <signal name="UnitRemoved">
      <arg name="node" type="s" />
      <arg name="unit" type="s" />
      <arg name="reason" type="s" />
    </signal>

    <!--
      The unit's state changed. The substate `agent-offline` means that its node went
      offline.
    -->
    <signal name="UnitStateChanged">
      <arg name="node" type="s" />
      <arg name="unit" type="s" />
      <arg name="active_state" type="s" />
      <arg name="sub_state" type="s" />
      <arg name="reason" type="s" />
    </signal>

    <!-- systemd announced these properties of the unit. -->
    <signal name="UnitPropertiesChanged">
      <arg name="node" type="s" />
      <arg name="unit" type="s" />
      <arg name="interface" type="s" />
      <arg name="props" type="a{sv}" />
    </signal>

    <!-- The receiver is no longer a peer of this monitor. -->
    <signal name="PeerRemoved">
      <arg name="reason" type="s" />
    </signal>
  </interface>
</node>
