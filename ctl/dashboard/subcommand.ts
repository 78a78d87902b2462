import { HOST } from "../cli/connect.ts";
import type { Subcommand } from "../cli/subcommand.ts";
import { THRESHOLD } from "../diagnosis/problems/thresholds.ts";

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
    {
      name: "allow-host",
      value: "name",
      variadic: true,
      help: "also accept requests for these host names",
    },
    {
      name: "metrics-units",
      value: "glob",
      variadic: true,
      help: "export per-unit metrics for these units",
      default: "*.service",
    },
    THRESHOLD,
    { name: "require-login", help: "require a login for everything, including states and metrics" },
    {
      name: "token-file",
      value: "file",
      help: "read the login token from this file instead of generating one",
    },
    {
      name: "trusted-proxy",
      value: "ip",
      variadic: true,
      help: "trust --proxy-header from these addresses",
    },
    {
      name: "proxy-header",
      value: "name",
      help: "the header in which a proxy names the authenticated user",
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
