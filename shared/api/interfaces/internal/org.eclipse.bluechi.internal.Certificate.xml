<?xml version="1.0" encoding="UTF-8"?>
<node>
  <!-- An addition on the same object as internal.Agent. -->
  <interface name="org.eclipse.bluechi.internal.Certificate">
    <!-- Runs `bluechi-renew.service`, and returns the agent's certificate afterwards, as PEM. -->
    <method name="RenewCertificate">
      <arg name="certificate" type="s" direction="out" />
    </method>
  </interface>
</node>
