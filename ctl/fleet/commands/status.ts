import type { Session } from "../context.ts";
import { nodeStatus } from "./node_status.ts";

export async function status(session: Session): Promise<number> {
  if (session.operands.length < 2) return nodeStatus(session);
  return (await import("./unit_status.ts")).unitStatus(session);
}
