"""Ansible's inventory of a bluechi fleet."""

from __future__ import annotations

import json
import subprocess
from typing import Any

from ansible.errors import AnsibleParserError
from ansible.plugins.inventory import BaseInventoryPlugin, Constructable

DOCUMENTATION = """
name: bluechi
short_description: The nodes of bluechi, and their groups
description:
  - Asks bluechi's controller for its nodes, and sets their connection to
    bluechi. Offline nodes are listed too.
  - Each host gets the variable C(bluechi_status), which is C(online) or
    C(offline).
  - The name of the inventory file ends in C(bluechi.yml) or C(bluechi.yaml).
author: The bluechi authors
extends_documentation_fragment:
  - constructed
options:
  plugin:
    description: Marks the file as one for this plugin.
    required: true
    choices: [bluechi]
  nodes:
    description: Which nodes to list, as for C(bluechi ctl). By default, all.
    type: string
  controller:
    description: >-
      The controller's machine as C([USER@]HOST[:PORT]), which is reached
      through ssh. By default it is this machine.
    type: string
    default: ""
    env:
      - name: BLUECHI_HOST
  program:
    description: The bluechi program on this machine.
    type: string
    default: bluechi
"""

EXAMPLES = """
# fleet.bluechi.yml
plugin: bluechi
controller: ada@main.example.com
nodes: "@web,!web3"
groups:
  reachable: bluechi_status == "online"
"""


class InventoryModule(BaseInventoryPlugin, Constructable):
    NAME = "bluechi"

    def verify_file(self, path: str) -> bool:
        is_ours = path.endswith(("bluechi.yml", "bluechi.yaml"))
        return is_ours and bool(super().verify_file(path))

    def parse(
        self, inventory: Any, loader: Any, path: str, cache: bool = True
    ) -> None:
        super().parse(inventory, loader, path, cache)
        self._read_config_data(path)
        for node in self._list_nodes():
            self._add(node)

    def _list_nodes(self) -> list[dict[str, Any]]:
        program, nodes = self.get_option("program"), self.get_option("nodes")
        host = f"--host={self.get_option('controller')}"
        command = [program, "ctl", "list-nodes", "--json", host]
        try:
            result = subprocess.run(
                command + (["--", nodes] if nodes else []),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
            )
        except OSError as error:
            raise AnsibleParserError(f"Cannot run {program}: {error.strerror}")
        if result.returncode != 0:
            raise AnsibleParserError(result.stderr.strip())
        return list(json.loads(result.stdout))

    def _add(self, node: dict[str, Any]) -> None:
        name = node["name"]
        self.inventory.add_host(name)
        for group in node["groups"]:
            self.inventory.add_host(name, self.inventory.add_group(group))
        variables = {
            "ansible_connection": "bluechi",
            "ansible_bluechi_node": name,
            "ansible_bluechi_controller": self.get_option("controller"),
            "ansible_bluechi_program": self.get_option("program"),
            "bluechi_status": node["status"],
        }
        for variable, value in variables.items():
            self.inventory.set_variable(name, variable, value)

        option, strict = self.get_option, self.get_option("strict")
        self._set_composite_vars(option("compose"), variables, name, strict)
        self._add_host_to_composed_groups(option("groups"), {}, name, strict)
        self._add_host_to_keyed_groups(
            option("keyed_groups"), {}, name, strict
        )
