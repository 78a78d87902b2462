import { UserError } from "../text/errors.ts";
import { excerpt } from "../text/excerpt.ts";
import { decodeLines } from "./decode.ts";
import { findKey } from "./keys.ts";
import { closingQuote, unquote } from "./values.ts";

export interface Assignment {
  key: string;
  /** Continuation lines joined, and without comments or enclosing quotes. */
  value: string;
  line: number;
}

export interface IniSection {
  /** Undefined for what comes before the first header. */
  name: string | undefined;
  line: number;
  assignments: Assignment[];
}

/** An assignment that further lines may still add to. */
interface OpenAssignment {
  assignment: Assignment;
  /** The part of the value on the latest line. */
  tail: string;
  backslash: boolean;
}

const KEY = /^([A-Za-z][\w-]*)\s*[=:]/;
const COMMENT = /\s[#;]/;
/** In a list of D-Bus addresses, a `;` before another address or the line's end is data. */
const COMMENT_AFTER_ADDRESS = /\s(?:#|;(?!\s*(?:[a-z-]+:[a-z]+=|\\?$)))/;

/**
 * Splits a file into sections and assignments.
 *
 * @throws {UserError} With the file, line and cause, for a line that is neither.
 */
export function parseIni(
  bytes: Uint8Array,
  path: string,
  warn: (message: string) => void,
): IniSection[] {
  const sections: IniSection[] = [{ name: undefined, line: 1, assignments: [] }];
  let open: OpenAssignment | undefined;
  for (const [index, raw] of decodeLines(bytes).entries()) {
    const line = index + 1;
    const text = raw.trim();
    const fail = (cause: string): never => {
      throw new UserError(`Error parsing configuration file '${path}' on line ${line}: ${cause}`);
    };
    const readable = (part: string): string =>
      /[\0\ufffd]/.test(part) ? fail("this is not UTF-8 text; save the file as UTF-8") : part;

    if (text === "" && open) open.backslash = false;
    if (text === "" || text[0] === "#" || text[0] === ";") continue;
    if (open && (open.backslash || /^\s/.test(raw)) && continues(open.assignment, text)) {
      const next = extend(open.assignment, text);
      readable(next.tail);
      if (runsTogether(open, next)) {
        warn(`${path}:${line}: this line is joined to the name before it; is a comma missing?`);
      }
      open = next;
    } else if (text[0] === "[") {
      const end = text.indexOf("]");
      if (end < 0) fail(`the section header '${excerpt(readable(text))}' has no closing ']'`);
      sections.push({ name: readable(text.slice(1, end).trim()), line, assignments: [] });
      open = undefined;
    } else {
      const separator = text.search(/[=:]|\s[#;]/);
      if (separator < 0 || !"=:".includes(text[separator])) {
        fail(`expected Key=value or [section], but found '${excerpt(readable(text))}'`);
      }
      const assignment = { key: readable(text.slice(0, separator).trim()), value: "", line };
      sections[sections.length - 1].assignments.push(assignment);
      open = extend(assignment, text.slice(separator + 1));
      readable(open.tail);
    }
  }
  for (const assignment of sections.flatMap(({ assignments }) => assignments)) {
    assignment.value = unquote(assignment.value);
  }
  return sections;
}

/** Whether an indented line is more of the last value, rather than a header or key of its own. */
function continues(previous: Assignment, text: string): boolean {
  // Addresses have parts that look like both: `port=842`, `fe80::1`, `[::1]`.
  const shape = findKey(previous.key)?.type.shape;
  const inAddress = shape === "addresses" || shape === "hosts";
  if (text[0] === "[") return inAddress && /^\[[\da-f]*:/i.test(text);
  const key = KEY.exec(text)?.[1];
  if (key === undefined) return true;
  return inAddress && !findKey(key) && /^(?:[a-z-]+[=:]\S|[\da-fA-F]+:)/.test(text);
}

function extend(assignment: Assignment, text: string): OpenAssignment {
  const isAddress = findKey(assignment.key)?.type.shape === "addresses";
  const quoted = closingQuote(text) + 1;
  const comment = text.slice(quoted).search(isAddress ? COMMENT_AFTER_ADDRESS : COMMENT);
  const content = (comment < 0 ? text : text.slice(0, quoted + comment)).trim();
  const backslash = content.endsWith("\\");
  const tail = backslash ? content.slice(0, -1).trimEnd() : content;
  assignment.value += tail;
  return { assignment, tail, backslash };
}

/** Lines are joined with nothing between them, which in a list is rarely what was meant. */
function runsTogether(before: OpenAssignment, after: OpenAssignment): boolean {
  return findKey(before.assignment.key)?.type.shape === "list" &&
    /[^,"']/.test(before.tail.slice(-1)) && /^[^,"']/.test(after.tail);
}
