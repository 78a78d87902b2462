import type { Command } from "../cli/command.ts";

export const DASHBOARD: Command = {
  name: "dashboard",
  summary: "Serve a live, read-only web page of the fleet, and Prometheus metrics",
  options: [
    {
      name: "listen",
      letter: "l",
      value: "address",
      help: "where to listen: PORT or HOST:PORT",
      default: "127.0.0.1:8420",
    },
    { name: "allow-host", value: "name", variadic: true, help: "also answer to these host names" },
    {
      name: "metrics-units",
      value: "glob",
      variadic: true,
      help: "give these units a series of their own",
      default: "*.service",
    },
    { name: "user", help: "find the controller on the user bus" },
  ],
  examples: [
    "",
    "--listen 0.0.0.0:8420 --allow-host fleet.example.com",
    "--metrics-units 'app-*' nginx.service",
  ],
  run: async ({ options }) => (await import("./serve.ts")).serve(options),
};
