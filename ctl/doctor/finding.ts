export interface Finding {
  /** A problem keeps the node from working. A warning does not, yet. */
  status: "ok" | "warning" | "problem";
  message: string;
  /** What to do about it. */
  remedy?: string;
}

export interface Check {
  name: string;
  findings: Finding[];
}

export function ok(message: string): Finding {
  return { status: "ok", message };
}

export function warning(message: string, remedy: string): Finding {
  return { status: "warning", message, remedy };
}

export function problem(message: string, remedy: string): Finding {
  return { status: "problem", message, remedy };
}

/** A few names, and how many more there are. */
export function someOf(names: readonly string[]): string {
  const shown = names.slice(0, 5).join(", ");
  return names.length > 5 ? `${shown} and ${names.length - 5} more` : shown;
}
