// RFC 5280, section 4.2.1.10: a CA can be limited to some names, for all that stands below it.
import { addressOf, type Certificate } from "./certificate.ts";
import type { Element } from "./der.ts";
import {
  asciiLowerCase,
  directoryIn,
  type DistinguishedName,
  textOf,
} from "./distinguished_name.ts";
import { NameTag } from "./extensions.ts";

/** One name of a certificate. It is compared only with constraints that have its tag. */
interface Name {
  readonly tag: number;
  readonly description: string;
  /** Undefined for a kind of name that is not compared here. */
  readonly isWithin?: (base: Element) => boolean;
  /** Whether it can stand for a name within `base`, if that differs from `isWithin`. */
  readonly overlaps?: (base: Element) => boolean;
}

/** What OpenSSL takes for a host name in a common name. */
const HOST_NAME = /^[\w-]+(\.[\w-]+)+$/;

function dnsName(text: string): Name {
  const name = asciiLowerCase(text);
  const domainOf = (base: Element): string => asciiLowerCase(textOf(base));
  const isWithin = (base: Element): boolean => {
    const domain = domainOf(base);
    if (domain === "" || domain.startsWith(".")) return name.endsWith(domain);
    return name === domain || name.endsWith(`.${domain}`);
  };
  return {
    tag: NameTag.dns,
    description: `the name '${text.slice(0, 128)}'`,
    isWithin,
    overlaps: (base) => isWithin(base) || name === domainOf(base).replace(/^[^.]+/, "*"),
  };
}

function address(element: Element): Name {
  const bytes = element.content;
  return {
    tag: NameTag.address,
    description: `the address ${addressOf(element)}`,
    // The constraint is a network, followed by its mask.
    isWithin: ({ content: range }) =>
      range.length === 2 * bytes.length &&
      bytes.every((byte, at) => ((byte ^ range[at]) & range[bytes.length + at]) === 0),
  };
}

function directoryName(name: DistinguishedName): Name {
  const isWithin = (base: Element): boolean => name.isWithin(directoryIn(base));
  return { tag: NameTag.directory, description: "its subject", isWithin };
}

/** A constraint names one mailbox, one host, or with a leading dot the hosts of a domain. */
function emailAddress(text: string): Name {
  const split = (address: string): [mailbox: string, host: string] => {
    const at = address.lastIndexOf("@");
    return [address.slice(0, Math.max(at, 0)), asciiLowerCase(address.slice(at + 1))];
  };
  const [mailbox, host] = split(text);
  const isWithin = (base: Element): boolean => {
    const [wanted, domain] = split(textOf(base));
    if (textOf(base).startsWith(".")) return host.endsWith(domain);
    return host === domain && (wanted === "" || wanted === mailbox);
  };
  const description = `the email address '${text.slice(0, 128)}'`;
  return {
    tag: NameTag.email,
    description,
    isWithin: /^[!-~]+@[!-~]+$/.test(text) ? isWithin : undefined,
  };
}

function alternativeNames(element: Element): Name[] {
  const { tag } = element;
  if (tag === NameTag.dns) return [dnsName(textOf(element))];
  if (tag === NameTag.address) return [address(element)];
  if (tag === NameTag.directory) return [directoryName(directoryIn(element))];
  if (tag === NameTag.email) return [emailAddress(textOf(element))];
  // An otherName can be an email address in UTF-8.
  const tags = tag === NameTag.other ? [tag, NameTag.email] : [tag];
  return tags.map((tag) => ({ tag, description: "a URI or another such name" }));
}

function namesOf({ subject, extensions }: Certificate, isLeaf: boolean): Name[] {
  const alternatives = extensions.alternativeNames;
  // With no alternative names, any common name counts as a node's or a host's, even without a dot.
  const commonNames = isLeaf && !alternatives?.some(({ tag }) => tag === NameTag.dns)
    ? subject.commonNames.filter((name) => !alternatives || HOST_NAME.test(name))
    : [];
  return [
    ...subject.isEmpty ? [] : [directoryName(subject)],
    ...subject.emailAddresses.map(emailAddress),
    ...commonNames.map(dnsName),
    ...alternatives?.flatMap(alternativeNames) ?? [],
  ];
}

function objectionToName(name: Name, { extensions }: Certificate): string | undefined {
  const [permitted, excluded] = [extensions.permittedNames, extensions.excludedNames]
    .map((bases = []) => bases.filter(({ tag }) => tag === name.tag));
  if (permitted.length + excluded.length === 0) return undefined;
  const { description, isWithin, overlaps = isWithin } = name;
  if (!isWithin || !overlaps) {
    return `has a name constraint on ${description}, which bluechi cannot check`;
  }
  const isAllowed = (permitted.length === 0 || permitted.some(isWithin)) &&
    !excluded.some(overlaps);
  return isAllowed ? undefined : `has a name constraint that rules out ${description}`;
}

/** Completes "The CA …", if its name constraints do not allow this certificate below it. */
export function objectionToNames(
  authority: Certificate,
  certificate: Certificate,
  isLeaf: boolean,
): string | undefined {
  if (authority.extensions.permittedNames === undefined) return undefined;
  try {
    return namesOf(certificate, isLeaf).values()
      .map((name) => objectionToName(name, authority)).find(Boolean);
  } catch {
    return "has a name constraint, and either that or a name below it is malformed";
  }
}
