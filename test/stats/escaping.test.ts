import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { csvCell } from "../../src/stats/csv.ts";
import { html, toHtml } from "../../src/stats/html.ts";

const awkward = fc.string({ unit: fc.constantFrom(..."=+-@\t\r\n\",; <>&'a\\") });

test("a CSV cell is one field, and starts no formula even where semicolons separate", () => {
  fc.assert(
    fc.property(awkward, (text) => {
      expect(csvCell(text)).toMatch(/^(?:[^",\r\n]*|"(?:[^"\r\n]|"")*")$/);
      expect(csvCell(text)).not.toMatch(/(?:^|;)[\s"]*[=+@-]/);
    }),
    { seed: 4, numRuns: 500 },
  );
  expect(["*.a-b.test", "=1+1"].map(csvCell)).toEqual(["*.a-b.test", "'=1+1"]);
});

test("text in markup adds no tag and ends no attribute", () => {
  fc.assert(
    fc.property(awkward, (text) =>
      /^<p title="[^"<>]*"><b>[^"<>]*<\/b><\/p>$/.test(
        toHtml(html`<p title="${text}">${[html`<b>${text}</b>`]}</p>`),
      ),
    ),
    { seed: 5, numRuns: 500 },
  );
});

test("control characters in markup show as text", () => {
  expect(toHtml(html`<b>${"a\x1b\u202e"}</b>`)).toBe("<b>a\\x1b\\u{202e}</b>");
});
