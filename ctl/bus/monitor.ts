// The commands that watch the whole bus: monitor and capture.
import { MAX_MESSAGE_BYTES, type Message } from "../../shared/dbus/codec/message.ts";
import { ErrorName, hasErrorName, ProtocolError } from "../../shared/dbus/errors.ts";
import { BUS_DRIVER } from "../../shared/dbus/standard.ts";
import { UserError } from "../../shared/text/errors.ts";
import { printable } from "../../shared/text/printable.ts";
import { print, printToStderr, write } from "../terminal/output.ts";
import { untilStopped } from "../terminal/stopping.ts";
import { type BusClient, checked } from "./bus_client.ts";
import { formatJson } from "./format/json.ts";
import { formatMessage, messageJson } from "./format/message.ts";
import { fileHeader, packet } from "./format/pcapng.ts";
import { Monitoring } from "./interfaces.ts";

type Show = (message: Message, microseconds: number, frame: Uint8Array) => void;

/** Shows what matches, until a signal or a closed pipe. */
async function watch(client: BusClient, services: string[], show: Show): Promise<void> {
  const { connection, uniqueName, closed } = client.bus;
  const rules = services.map((service) => checked("service", service))
    .flatMap((service) => [`sender='${service}'`, `destination='${service}'`])
    .concat(client.options.all("match"));
  // The bus sends NameLost when this connection becomes a monitor. Messages before that are
  // addressed to the connection itself, and are not shown.
  let monitoring = false;
  connection.intercept = (message, frame) => {
    if (monitoring) {
      show(message, Number(Temporal.Now.instant().epochNanoseconds / 1000n), frame);
      return true;
    }
    const { sender, member, destination } = message;
    monitoring = sender === BUS_DRIVER.destination && member === "NameLost" &&
      destination === uniqueName;
    return false;
  };
  connection.isMonitor = true;
  await untilStopped(async () => {
    await client.call(BUS_DRIVER, Monitoring.BecomeMonitor, rules, 0)
      .catch((error: unknown) => {
        if (!hasErrorName(error, ErrorName.AccessDenied)) throw error;
        throw new UserError("The bus does not let this user monitor it: run as root");
      });
    printToStderr("Monitoring bus message stream.");
    throw new UserError(`The connection to the bus ended: ${(await closed).message}`);
  });
}

export function monitor(client: BusClient, services: string[]): Promise<void> {
  const { json } = client;
  return watch(client, services, (message, time) => {
    try {
      print(json ? formatJson(messageJson(message, time), json) : formatMessage(message, time));
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      printToStderr(printable(`Cannot show a message from ${message.sender}: ${error.message}`));
    }
  });
}

function snapLengthOf(text = "4096"): number {
  const [, count, unit] = /^([1-9]\d*)([KM]?)$/.exec(text) ?? [];
  if (count === undefined) {
    throw new UserError(`Cannot use --size '${text}': expected bytes, such as 4096 or 64K`);
  }
  return Math.min(Number(count) * 1024 ** ["", "K", "M"].indexOf(unit), MAX_MESSAGE_BYTES);
}

export function capture(client: BusClient, services: string[]): Promise<void> {
  const snapLength = snapLengthOf(client.options.get("size"));
  if (Deno.stdout.isTerminal()) {
    throw new UserError("A capture is binary: send it to a file, as in '> bus.pcapng'");
  }
  write(fileHeader(snapLength));
  return watch(client, services, (_, time, frame) => write(packet(frame, time, snapLength)));
}
