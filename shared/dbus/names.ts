const MAX_NAME_LENGTH = 255;

const MEMBER = /^[A-Za-z_]\w*$/;
const INTERFACE = /^[A-Za-z_]\w*(\.[A-Za-z_]\w*)+$/;
const UNIQUE_NAME = /^:[\w-]+(\.[\w-]+)+$/;
const WELL_KNOWN_NAME = /^[A-Za-z_-][\w-]*(\.[A-Za-z_-][\w-]*)+$/;
const PATH_FAULT = /[^\w/]|\/\/|.\/$/;

export function isMemberName(text: string): boolean {
  return text.length <= MAX_NAME_LENGTH && MEMBER.test(text);
}

/** Error names follow the same rule. */
export function isInterfaceName(text: string): boolean {
  return text.length <= MAX_NAME_LENGTH && INTERFACE.test(text);
}

export function isUniqueName(text: string): boolean {
  return text.length <= MAX_NAME_LENGTH && UNIQUE_NAME.test(text);
}

export function isBusName(text: string): boolean {
  return isUniqueName(text) || (text.length <= MAX_NAME_LENGTH && WELL_KNOWN_NAME.test(text));
}

export function isObjectPath(text: string): boolean {
  return text.startsWith("/") && !PATH_FAULT.test(text);
}

const encoder = new TextEncoder();

function escapeCharacter(character: string): string {
  const code = character.charCodeAt(0);
  let escaped = "";
  for (const byte of code < 0x80 ? [code] : encoder.encode(character)) {
    escaped += (byte < 0x10 ? "_0" : "_") + byte.toString(16);
  }
  return escaped;
}

/** Turns any text into one element of an object path, as systemd does: `a-b` becomes `a_2db`. */
export function escapePathElement(text: string): string {
  return text === "" ? "_" : text.replace(/^\d|[^A-Za-z\d]/gu, escapeCharacter);
}

/** The text that {@linkcode escapePathElement} made this element of. */
export function unescapePathElement(element: string): string {
  return element === "_" ? "" : decodeURIComponent(element.replaceAll("_", "%"));
}
