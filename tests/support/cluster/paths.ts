import { fileURLToPath } from "node:url";

/** The top of this checkout. */
export const CHECKOUT: string = fileURLToPath(new URL("../../..", import.meta.url)).slice(0, -1);

/** What `deno task build` makes. */
export const BINARY = `${CHECKOUT}/dist/bin/bluechi`;
