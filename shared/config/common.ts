import type { COMMON_KEYS, Values } from "./keys.ts";
import type { Section } from "./settings.ts";

/** Times are in seconds. Zero keeps the kernel's value. */
export interface SocketOptions {
  receiveErrors: boolean;
  keepAliveTime: number;
  keepAliveInterval: number;
  keepAliveCount: number;
}

/** Absolute paths of PEM files. */
export interface TlsFiles {
  certFile: string;
  keyFile: string;
  caFile: string;
}

/** Here and in each daemon's own settings, times are milliseconds, and zero is the least. */
export interface CommonConfig {
  controllerPort: number;
  socket: SocketOptions;
  tls: TlsFiles | undefined;
  heartbeatInterval: number;
  /** How long a cross-node dependency outlives the link of the node that holds it. */
  dependencyHoldTime: number;
}

type CommonValues = Values<typeof COMMON_KEYS> & { HeartbeatInterval: number };

const TLS_FILE_KEYS = ["TLSCertFile", "TLSKeyFile", "TLSCAFile"] as const;

export const NEEDS_TLS = "needs TLSCertFile, TLSKeyFile and TLSCAFile to be set";

export function commonConfig(values: CommonValues, section: Section): CommonConfig {
  return {
    controllerPort: values.ControllerPort,
    socket: {
      receiveErrors: values.IPReceiveErrors,
      keepAliveTime: values.TCPKeepAliveTime,
      keepAliveInterval: values.TCPKeepAliveInterval,
      keepAliveCount: values.TCPKeepAliveCount,
    },
    tls: tlsFiles(values, section),
    heartbeatInterval: values.HeartbeatInterval,
    dependencyHoldTime: values.DependencyHoldTime,
  };
}

function tlsFiles(values: CommonValues, section: Section): TlsFiles | undefined {
  const { TLSCertFile: certFile, TLSKeyFile: keyFile, TLSCAFile: caFile } = values;
  if (certFile && keyFile && caFile) return { certFile, keyFile, caFile };
  const given = TLS_FILE_KEYS.find((name) => values[name]);
  if (!given) return undefined;
  const missing = TLS_FILE_KEYS.filter((name) => !values[name]);
  throw section.error(given, `TLS also needs ${missing.join(" and ")}`);
}
