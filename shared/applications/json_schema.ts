// `deno task generate` runs this, to publish the manifest's definition for editors.
import { toJsonSchema } from "@valibot/to-json-schema";
import { MANIFEST } from "./schema.ts";

const schema = { title: "bluechi.toml", ...toJsonSchema(MANIFEST) };
Deno.writeTextFileSync(
  "dist/root/usr/share/bluechi/bluechi.schema.json",
  `${JSON.stringify(schema, null, 2)}\n`,
);
