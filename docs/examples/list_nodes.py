#!/usr/bin/python3
"""Lists the nodes, and whether each is online. Needs Debian's python3-dasbus."""

from dasbus.connection import SystemMessageBus

controller = SystemMessageBus().get_proxy(
    "org.eclipse.bluechi", "/org/eclipse/bluechi", "org.eclipse.bluechi.Controller"
)
for name, _path, status, _ip in controller.ListNodes():
    print(name, status)
