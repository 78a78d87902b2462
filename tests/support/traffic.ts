import type { Node } from "./cluster/mod.ts";

/** What all of a node's interfaces but the loopback have sent and received, as its kernel counts it. */
export function bytesAt(node: Node): number {
  return Deno.readTextFileSync(`/proc/${node.initPid}/net/dev`).split("\n").slice(2, -1)
    .map((line) => line.trim().split(/[:\s]+/)).filter(([name]) => name !== "lo")
    .reduce((sum, fields) => sum + Number(fields[1]) + Number(fields[9]), 0);
}

export async function bytesDuring(node: Node, work: () => Promise<unknown>): Promise<number> {
  const before = bytesAt(node);
  await work();
  return bytesAt(node) - before;
}

/** A command that prints so many bytes of real text: the system's programs in Python and Vim's files. */
export function printText(size: string): string {
  return `find /usr/lib/python3* /usr/share/vim -type f \\( -name '*.py' -o -name '*.txt' -o -name '*.vim' \\) -print0 |
    sort -z | xargs -0 cat 2>/dev/null | head -c ${size}`;
}

/** A command that inserts a line into a file, which moves all that follows it. */
export function insertLine(path: string, offset: number): string {
  return `{ head -c ${offset} ${path}; date +%s%N; tail -c +${
    offset + 1
  } ${path}; } >${path}~ && mv ${path}~ ${path}`;
}

/** A command that fills a directory with files of 1 KiB of text, a hundred in each subdirectory. */
export function writeSmallFiles(directory: string, count: number): string {
  return `rm -rf ${directory}; mkdir -p ${directory}; cd ${directory}; ${printText("4000K")} >text
    for i in $(seq ${count / 100}); do
      mkdir part-$i; tail -c +$((i * 102400 % 3990001)) text | head -c 100K | split -b 1K -d - part-$i/file-
    done; rm text`;
}
