import { parseAddress } from "../dbus/connection/address.ts";
import { TimeoutError } from "../dbus/errors.ts";
import { messageOf } from "../text/errors.ts";
import { NoAnswerError, ResolveError } from "./errors.ts";

/** Why a controller at the D-Bus address `text` took no connection, and what to do about it. */
export function explainUnreachable(error: unknown, text: string): [cause: string, remedy: string] {
  const address = parseAddress(text);
  const { code = "" } = error as { code?: string };
  if (address.transport === "unix") {
    return error instanceof Deno.errors.PermissionDenied
      ? ["permission denied", "Run this as the agent's user, who must be able to open the socket"]
      : ["nothing listens there", "Start the controller with UseUDS, or correct ControllerAddress"];
  }
  const { host, port } = address;
  if (error instanceof ResolveError) {
    const remedy = `Correct the name ${host}, or add it to DNS or /etc/hosts`;
    return ["the name does not resolve", remedy];
  }
  if (code === "ECONNREFUSED") {
    const remedy = `Start bluechi-controller on ${host}, and check that it uses port ${port}`;
    return ["connection refused", remedy];
  }
  const isSilent = error instanceof TimeoutError || error instanceof NoAnswerError;
  return [
    code.endsWith("UNREACH")
      ? "there is no route"
      : isSilent
      ? "no answer"
      : code || messageOf(error),
    `Check the network to ${host}, and that no firewall blocks TCP port ${port}`,
  ];
}
