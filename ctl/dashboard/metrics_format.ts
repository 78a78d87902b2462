// Prometheus's text format.

export type Lines = Iterable<string>;
export type Sample = [value: number, labels?: Record<string, string>, suffix?: string];

function quote(value: string): string {
  return `"${value.replace(/[\\"\n]/g, (special) => special === "\n" ? "\\n" : `\\${special}`)}"`;
}

export function* family(
  name: string,
  type: string,
  help: string,
  samples: Iterable<Sample>,
): Lines {
  yield `# HELP bluechi_${name} ${help}\n# TYPE bluechi_${name} ${type}\n`;
  for (const [value, labels = {}, suffix = ""] of samples) {
    const pairs = Object.entries(labels).map(([label, text]) => `${label}=${quote(text)}`);
    yield `bluechi_${name}${suffix}${pairs.length > 0 ? `{${pairs}}` : ""} ${value}\n`;
  }
}
