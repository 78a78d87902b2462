import { HOST } from "../cli/connect.ts";
import type { Subcommand } from "../cli/subcommand.ts";

export const DASHBOARD: Subcommand = {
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
    { name: "require-login", help: "show nothing without a login, not even states or metrics" },
    {
      name: "token-file",
      value: "file",
      help: "take the login token from here, in place of a new one",
    },
    {
      name: "trusted-proxy",
      value: "ip",
      variadic: true,
      help: "believe --proxy-header from these addresses",
    },
    {
      name: "proxy-header",
      value: "name",
      help: "in which a proxy names the user that it has let in",
      default: "X-Forwarded-User",
    },
    { name: "user", help: "find the controller on the user bus" },
    HOST,
  ],
  examples: [
    "",
    "--host ann@main.example.com",
    "--listen 0.0.0.0:8420 --allow-host fleet.example.com",
    "--metrics-units 'app-*' nginx.service",
  ],
  run: async ({ options }) => (await import("./serve.ts")).serve(options),
};
