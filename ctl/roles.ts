// The programs that parse their own arguments. The root `main.ts` starts them without the command
// tree, which only describes them.
import { Argument, Command, type CommandUnknownOpts } from "@commander-js/extra-typings";
import { AGENT } from "../shared/config/agent.ts";
import { optionsOf } from "../shared/config/configure.ts";
import { CONTROLLER } from "../shared/config/controller.ts";
import type { Option } from "../shared/config/getopt.ts";
import { declareOptions } from "./declare_options.ts";
import { withExamples } from "./examples.ts";
import { OPTIONS as IS_ONLINE_OPTIONS } from "./is_online/main.ts";
import { OPTIONS as PROXY_OPTIONS } from "./proxy/main.ts";

function role(
  name: string,
  summary: string,
  options: readonly Option[],
  example: string,
): CommandUnknownOpts {
  const command = new Command(name).description(summary).helpGroup("Services and their helpers:");
  return withExamples(declareOptions(command, options), [example]);
}

export function roleCommands(): CommandUnknownOpts[] {
  return [
    role(
      "controller",
      "Serve the D-Bus API and accept the agents",
      optionsOf(CONTROLLER),
      CONTROLLER.example,
    ),
    role("agent", "Link this node's systemd to the controller", optionsOf(AGENT), AGENT.example),
    role(
      "is-online",
      "Check that an agent, a node or the whole fleet is online",
      IS_ONLINE_OPTIONS,
      "bluechi is-online node web1 --wait=5000",
    )
      .addArgument(new Argument("<subject>").choices(["agent", "node", "system"]))
      .argument("[name]"),
    role(
      "proxy",
      "Hold or release a unit on another node",
      PROXY_OPTIONS,
      "bluechi proxy create db1_postgresql.service",
    )
      .addArgument(new Argument("<action>").choices(["create", "remove"]))
      .argument("<node_unit>"),
  ];
}
