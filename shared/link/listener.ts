/** A socket on which agents can connect to a controller. */
export interface Listener {
  /** A path, a host, or nothing for every address of the machine. */
  readonly address: string;
  /** 0 for a Unix socket. */
  readonly port: number;
  readonly isTls: boolean;
}

/** Whether it takes plain text from other machines. */
export function isExposed({ address, port, isTls }: Listener): boolean {
  return port !== 0 && !isTls && !/^(127\.|::1$|localhost$)/.test(address);
}
