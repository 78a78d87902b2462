import { DBusError } from "../../shared/dbus/errors.ts";
import { UserError } from "../../shared/text/errors.ts";
import type { Arguments } from "../cli/subcommand.ts";
import { BusClient } from "./bus_client.ts";
import { introspect } from "./introspect.ts";
import { call, emit, getProperty, setProperty } from "./invoke.ts";
import { capture, monitor } from "./monitor.ts";
import { list, status } from "./peers.ts";
import { tree } from "./tree.ts";

const VERBS = {
  list,
  status,
  tree,
  introspect,
  call,
  emit,
  "get-property": getProperty,
  "set-property": setProperty,
  monitor,
  capture,
};

export type Verb = keyof typeof VERBS;

export async function run(verb: Verb, { operands, options }: Arguments): Promise<void> {
  using client = await BusClient.open(options);
  try {
    await VERBS[verb](client, [...operands]);
  } catch (error) {
    if (!(error instanceof DBusError)) throw error;
    throw new UserError(`Call failed: ${error.message} (${error.errorName})`);
  }
}
