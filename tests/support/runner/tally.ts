import { XMLParser } from "fast-xml-parser";

export interface Tally {
  passed: number;
  failed: number;
  skipped: number;
}

interface TestCase {
  name: string;
  failure?: unknown;
  error?: unknown;
  skipped?: unknown;
}

const parser = new XMLParser({
  ignoreAttributes: false,
  attributeNamePrefix: "",
  processEntities: false,
  isArray: (name) => name === "testsuite" || name === "testcase",
});

/** Counts a JUnit report of `deno test`. A test with steps counts as its steps, not on top of them. */
export function tallyOf(junit: string): Tally {
  const suites: { testcase?: TestCase[] }[] = parser.parse(junit).testsuites?.testsuite ?? [];
  const cases = suites.flatMap((suite) => suite.testcase ?? []);
  const fails = (test: TestCase): boolean => "failure" in test || "error" in test;
  const tally = { passed: 0, failed: 0, skipped: 0 };
  for (const test of cases) {
    const prefixes = [`${test.name} > `, `${test.name} &gt; `];
    const steps = cases.filter(({ name }) => prefixes.some((prefix) => name.startsWith(prefix)));
    if (fails(test)) tally.failed += steps.some(fails) ? 0 : 1;
    else if (steps.length === 0) tally["skipped" in test ? "skipped" : "passed"]++;
  }
  return tally;
}

export function sum(tallies: readonly Tally[]): Tally {
  const total = (key: keyof Tally): number => tallies.reduce((all, one) => all + one[key], 0);
  return { passed: total("passed"), failed: total("failed"), skipped: total("skipped") };
}

export function describe({ passed, failed, skipped }: Tally): string {
  return `${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ""}`;
}
