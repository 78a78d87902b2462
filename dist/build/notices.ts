import { bundledPackages, denoPackage, type NpmPackage } from "./npm_packages.ts";

const NOTICE_FILE = /^(licen[cs]e|notice|copyrightnotice|copying)(\.(md|txt))?$/i;

const INTRODUCTION =
  `bluechi contains the software below, each under the terms that follow its name.
These are not the terms of bluechi itself.

Deno's executable in turn contains V8, ICU and many Rust crates. Deno's packages carry no notices
for them; its source tree lists them.
`;

function noticeOf({ name, version, localPath }: NpmPackage): string {
  const texts = [...Deno.readDirSync(localPath)].map((file) => file.name).sort()
    .filter((file) => NOTICE_FILE.test(file))
    .map((file) => Deno.readTextFileSync(`${localPath}/${file}`).replaceAll("\r", "").trim());
  if (texts.length === 0) {
    const { license, author } = JSON.parse(Deno.readTextFileSync(`${localPath}/package.json`));
    if (!license) throw new Error(`${name} states no licence, so it cannot be shipped`);
    const holder = author ? ` Its author is ${author.name ?? author}.` : "";
    texts.push(`The package holds no licence text. It declares the licence ${license}.${holder}`);
  }
  return `==== ${name} ${version} ====\n\n${texts.join("\n\n")}\n`;
}

/** The licence notices of the runtime and of every library in the bundle, as one text. */
export async function licenceNotices(): Promise<string> {
  const [deno, libraries] = await Promise.all([denoPackage("deno"), bundledPackages()]);
  libraries.sort((a, b) => a.name < b.name ? -1 : 1);
  return [INTRODUCTION, ...[deno, ...libraries].map(noticeOf)].join("\n");
}
