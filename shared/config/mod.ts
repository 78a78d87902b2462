export { type AgentConfig, configureAgent } from "./agent.ts";
export type { CommonConfig, SocketOptions, TlsFiles } from "./common.ts";
export type { Configured } from "./configure.ts";
export { configureController, type ControllerConfig, type NodeConfig } from "./controller.ts";
