export { isLogLevel, LOG_LEVELS, type LogFields, type LogLevel } from "./entry.ts";
export { log, LOG_TARGETS, type LogSettings, type LogTarget } from "./logger.ts";
