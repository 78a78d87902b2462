import { Command, type CommandUnknownOpts } from "@commander-js/extra-typings";
import { withExamples } from "../examples.ts";

export function dashboardCommand(): CommandUnknownOpts {
  const command = new Command("dashboard")
    .description("Serve a live, read-only web page of the fleet, and Prometheus metrics")
    .option("-l, --listen <address>", "where to listen: PORT or HOST:PORT", "127.0.0.1:8420")
    .option("--allow-host <name...>", "also answer to these host names")
    .option("--metrics-units <glob...>", "give these units a series of their own", ["*.service"])
    .option("--user", "find the controller on the user bus")
    .action(async (options) => (await import("./serve.ts")).serve(options));
  return withExamples(command, [
    "bluechi dashboard",
    "bluechi dashboard --listen 0.0.0.0:8420 --allow-host fleet.example.com",
    "bluechi dashboard --metrics-units 'app-*' nginx.service",
  ]);
}
