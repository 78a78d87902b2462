import { HELP, VERSION } from "../../shared/config/getopt.ts";
import type { Subcommand } from "../cli/subcommand.ts";

export const PROXY = {
  name: "proxy",
  summary: "Hold or release a unit on another node",
  operands: "<action> <node_unit>",
  operandDetails: { action: { choices: ["create", "remove"] } },
  options: [{ name: "user", letter: "u", help: "ask the calling user's agent" }, HELP, VERSION],
  note: `bluechi-proxy@.service runs this. To use it, give a unit Wants= or Requires=
on bluechi-proxy@NODE_UNIT.
  create  start the unit and wait, without limit, until it is active
  remove  stop needing the unit`,
  examples: ["create db1_postgresql.service"],
} as const satisfies Subcommand;
