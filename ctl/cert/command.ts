import {
  Command,
  type CommandUnknownOpts,
  InvalidArgumentError,
} from "@commander-js/extra-typings";
import { withExamples } from "../examples.ts";

const DEFAULT_DIRECTORY = "bluechi-ca";
const MAX_DAYS = 36_500;

function parseDays(text: string): number {
  const days = /^\d+$/.test(text) ? Number(text) : 0;
  if (days >= 1 && days <= MAX_DAYS) return days;
  throw new InvalidArgumentError(`Expected a whole number from 1 to ${MAX_DAYS}.`);
}

export function certCommand(): CommandUnknownOpts {
  const init = new Command("init")
    .description("Make the certificate authority (CA) of a fleet")
    .option("--dir <dir>", "where to keep the CA", DEFAULT_DIRECTORY)
    .option("--days <days>", "how long it is valid", parseDays, 3650)
    .option("--json", "print the result as JSON")
    .action(async (options) => await (await import("./init.ts")).init(options));
  const issue = new Command("issue")
    .description("Make the key, certificate and config of each node, or of a controller")
    .argument("<name...>", "node names; with --controller, each name or address that agents dial")
    .option("--controller", "make one certificate, for a controller")
    .option("--dir <dir>", "where the CA is kept", DEFAULT_DIRECTORY)
    .option("--out <dir>", "where to put the files, if not beside the CA")
    .option("--days <days>", "how long it is valid", parseDays, 730)
    .option("--json", "print the result as JSON")
    .action(async (names, options) => await (await import("./issue.ts")).issue(names, options));
  const cert = new Command("cert")
    .description("Make the certificates for mutual TLS")
    .addCommand(withExamples(init, ["bluechi cert init", "bluechi cert init --dir /root/fleet-ca"]))
    .addCommand(withExamples(issue, [
      "bluechi cert issue --controller main.example.com 192.0.2.1",
      "bluechi cert issue web1 web2 db1",
      "bluechi cert issue --out renewed web1",
    ]));
  return withExamples(cert, [
    "bluechi cert init",
    "bluechi cert issue --controller 192.0.2.1",
    "bluechi cert issue web1 web2",
  ]);
}
