// Clients for the servers in servers.ts: `clients.ts WHAT BASE`, where a port here is BASE plus the
// server's. Each prints what it has seen.
import { PORTS } from "./servers.ts";

const [what, base] = Deno.args;
const encode = (text: string) => new TextEncoder().encode(text);
const connect = (port: number) =>
  Deno.connect({ hostname: "127.0.0.1", port: Number(base) + port });

async function writeAll(socket: Deno.Conn, bytes: Uint8Array) {
  while (bytes.length > 0) bytes = bytes.subarray(await socket.write(bytes));
}

/** All that comes, and how it ends. */
async function readAll(socket: Deno.Conn) {
  let text = "";
  try {
    for (
      let length, buffer = new Uint8Array(65536);
      (length = await socket.read(buffer)) !== null;
    ) {
      text += new TextDecoder().decode(buffer.subarray(0, length));
    }
    return `${text}<end>`;
  } catch {
    return `${text}<reset>`;
  }
}

async function exchange(socket: Deno.Conn, text: string) {
  const [answer] = await Promise.all([
    readAll(socket),
    writeAll(socket, encode(text)).then(() => socket.closeWrite()),
  ]);
  socket.close();
  return answer;
}

const CLIENTS = {
  async closing() {
    console.log(
      "half-closed here:",
      await exchange(await connect(PORTS.count), "x".repeat(5_000_000)),
    );
    const greeted = await connect(PORTS.greet);
    console.log("half-closed there:", await readAll(greeted));
    await writeAll(greeted, encode(`from ${base}`));
    greeted.close();

    const reset = await connect(PORTS.reset);
    await writeAll(reset, encode("more than one byte"));
    console.log("reset there:", await readAll(reset));
    const writeOn = async () => {
      for (let sent = 0; sent < 2 ** 30;) sent += await reset.write(new Uint8Array(65536));
    };
    console.log("writing to it:", await writeOn().then(() => "never fails", () => "fails"));

    const flooded = await connect(PORTS.flood);
    await flooded.read(new Uint8Array(1));
    flooded.close();
    console.log("refused:", await readAll(await connect(99)));
  },

  /** All 500 are open at once, beside 20 that never read. */
  async crowd() {
    const stalled = await Promise.all(Array.from({ length: 20 }, () => connect(PORTS.flood)));
    for (const socket of stalled) await socket.read(new Uint8Array(1));
    const sockets = await Promise.all(Array.from({ length: 500 }, () => connect(PORTS.echo)));
    await Promise.all(sockets.map(async (socket) => {
      await socket.write(encode("?"));
      await socket.read(new Uint8Array(1));
    }));
    const results = await Promise.all(sockets.map(async (socket, at) => {
      const text = `${at} `.repeat(20_000);
      return await exchange(socket, text) === `${text}<end>`;
    }));
    console.log(`${results.filter(Boolean).length} echoed`);
  },

  /** Sends numbers until its own input ends. */
  async steady() {
    const socket = await connect(PORTS.echo);
    const answer = readAll(socket);
    let sent = "";
    for await (const _ of Deno.stdin.readable) {
      const text = Array.from({ length: 100_000 }, (_, at) => `${sent.length + at},`).join("");
      sent += text;
      console.log(`sending ${sent.length}`);
      await writeAll(socket, encode(text));
    }
    await socket.closeWrite();
    console.log(await answer === `${sent}<end>` ? "whole" : "damaged");
  },
};

await CLIENTS[what]();
Deno.exit();
