// Liquid, set up to be strict, bounded, and unable to read any file.
import { Liquid, LiquidError, type Template } from "liquidjs";
import { join } from "node:path";
import { formatBytes } from "../text/bytes.ts";
import { messageOf, UserError } from "../text/errors.ts";
import { didYouMean } from "../text/nearest.ts";

export const MAX_TEMPLATE_BYTES = 1024 * 1024;
const MAX_OUTPUT_BYTES = 16 * MAX_TEMPLATE_BYTES;
const MAX_RENDER_MS = 5000;

function unitWord(value: unknown): string {
  const escaped = String(value).replace(/["\\]/g, "\\$&").replaceAll("%", "%%")
    .replace(/[^ -~\x80-\uffff]/g, (it) => `\\x${it.charCodeAt(0).toString(16).padStart(2, "0")}`);
  return `"${escaped}"`;
}

/** Each makes one value of any text, with its quotes. */
const QUOTING: Record<string, (value: unknown) => string> = {
  shell: (value) => `'${String(value).replaceAll("'", "'\\''")}'`,
  env: (value) => `"${String(value).replace(/["\\$`]/g, "\\$&")}"`,
  unit: unitWord,
  exec: (value) => unitWord(value).replaceAll("$", "$$$$"),
};

/** A value, and what the quoting filters make of it between their quotes. */
export function quotedForms(value: string): string[] {
  const quoted = [...Object.values(QUOTING), JSON.stringify].map((quote) =>
    quote(value).slice(1, -1)
  );
  return [...new Set([value, ...quoted])];
}

export type Scope = Readonly<Record<string, unknown>>;

/** The names that could stand in place of the last one in a path such as `secrets.db`. */
function suggestion(variable: string, scope: Scope): string {
  const parents = variable.split(".");
  const last = parents.pop() as string;
  const holder = parents.reduce((it, name) => Object(it[name]), scope);
  const prefix = parents.map((name) => `${name}.`).join("");
  const known = Object.keys(holder).map((name) => prefix + name);
  return didYouMean(last, Object.keys(holder), prefix) ||
    `: there ${known.length > 0 ? `are ${known.join(", ")}` : "is none"}`;
}

export class Templates {
  readonly #liquid: Liquid;
  readonly #directory: string;
  readonly #texts: Readonly<Record<string, string>>;
  readonly #parsed = new Map<string, Template[]>();

  /** @param texts All that a template can include, by its path in `directory`. */
  constructor(directory: string, texts: Readonly<Record<string, string>>) {
    this.#directory = directory;
    this.#texts = texts;
    this.#liquid = new Liquid({
      templates: Object.assign(Object.create(null), texts),
      relativeReference: false,
      strictVariables: true,
      strictFilters: true,
      ownPropertyOnly: true,
      renderLimit: MAX_RENDER_MS,
      memoryLimit: MAX_OUTPUT_BYTES,
      // The result must not depend on the machine that renders it.
      timezoneOffset: 0,
      locale: "en-US",
    });
    for (const [name, quote] of Object.entries(QUOTING)) this.#liquid.registerFilter(name, quote);
  }

  /**
   * @param place Where the text stands, given the line in it.
   * @throws {UserError}
   */
  render(text: string, scope: Scope, place: (line: number) => string): string {
    let output: string;
    try {
      if (!this.#parsed.has(text)) this.#parsed.set(text, this.#liquid.parse(text));
      // As globals, they are also seen by what `{% render %}` includes.
      output = this.#liquid.renderSync(this.#parsed.get(text) as Template[], {}, {
        globals: scope,
      });
    } catch (error) {
      if (!(error instanceof LiquidError)) throw new UserError(`${place(1)}: ${messageOf(error)}`);
      const { input } = error.token;
      const [line] = error.token.getPosition();
      const partial = input === text
        ? undefined
        : Object.keys(this.#texts).find((it) => this.#texts[it] === input);
      const where = partial === undefined
        ? place(line)
        : `${join(this.#directory, partial)}:${line}`;
      throw new UserError(`${where}: ${this.#explain(error, scope)}`);
    }
    if (output.length <= MAX_OUTPUT_BYTES) return output;
    throw new UserError(`${place(1)}: it renders to more than ${formatBytes(MAX_OUTPUT_BYTES)}`);
  }

  #explain(error: LiquidError, scope: Scope): string {
    const cause = error.message.replace(/(, file:.*)?, line:\d+, col:\d+$/s, "");
    const [, variable, filter, tag, file] =
      /^(?:undefined variable: (.*)|undefined filter: (.*)|tag "(.*)" not found|ENOENT: Failed to lookup "(.*)" in .*)$/
        .exec(cause) ?? [];
    const { filters, tags } = this.#liquid;
    if (variable) return `unknown variable '${variable}'${suggestion(variable, scope)}`;
    if (filter) return `unknown filter '${filter}'${didYouMean(filter, Object.keys(filters))}`;
    if (tag) return `unknown tag '${tag}'${didYouMean(tag, Object.keys(tags))}`;
    if (file) {
      return `cannot include '${file}'${
        didYouMean(file, Object.keys(this.#texts)) || ": put it in partials/"
      }`;
    }
    if (cause.includes("to primitive value")) {
      return "this is a table: name one of its keys, or add | json";
    }
    return /limit exceeded|call stack|string length/.test(cause)
      ? `it takes over ${MAX_RENDER_MS / 1000}s or ${
        formatBytes(MAX_OUTPUT_BYTES)
      } to render: look for a loop`
      : cause;
  }
}
