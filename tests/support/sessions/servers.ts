// Servers for forwarded connections. Each port does one thing, on loopback alone.

export const PORTS = { echo: 81, count: 82, flood: 83, greet: 84, reset: 85, echo6: 86 };

async function echo(socket: Deno.Conn) {
  await socket.readable.pipeTo(socket.writable);
}

const BEHAVIOURS = {
  echo,
  echo6: echo,
  /** Answers only after the end of the input. */
  async count(socket: Deno.Conn) {
    let total = 0;
    for (
      let length, buffer = new Uint8Array(65536);
      (length = await socket.read(buffer)) !== null;
    ) total += length;
    await socket.write(new TextEncoder().encode(`${total}\n`));
  },
  async flood(socket: Deno.Conn) {
    const bytes = new Uint8Array(256 * 1024);
    for (let sent = 0; sent < 2 ** 34;) sent += await socket.write(bytes);
  },
  /** Ends its own direction first, and reports what it hears afterwards. */
  async greet(socket: Deno.Conn) {
    await socket.write(new TextEncoder().encode("hello\n"));
    await socket.closeWrite();
    console.log(`heard ${await new Response(socket.readable).text()}`);
  },
  /** Closing with unread bytes sends a reset. */
  async reset(socket: Deno.Conn) {
    await socket.read(new Uint8Array(1));
  },
};

async function serve(listener: Deno.Listener, name: string) {
  for await (const socket of listener) {
    BEHAVIOURS[name](socket).catch(() => console.log(`${name} lost its client`)).finally(() => {
      try {
        socket.close();
      } catch {
        // The streams have closed it.
      }
    });
  }
}

if (import.meta.main) {
  for (const [name, port] of Object.entries(PORTS)) {
    serve(
      Deno.listen({ hostname: name === "echo6" ? "::1" : "127.0.0.1", port, tcpBacklog: 4096 }),
      name,
    );
  }
  if (Deno.args[0]) serve(Deno.listen({ transport: "unix", path: Deno.args[0] }), "echo");
  console.log("listening");
}
