// Valid files in the many ways that people write them.
import * as fc from "fast-check";

const backends = fc.constantFrom(
  "10.0.0.1:443",
  "nas.lan",
  "[::1]:8443",
  "unix:/run/a.sock",
  8443,
  "10.0.0.2",
);
const someBackends = fc.oneof(backends, fc.uniqueArray(backends, { minLength: 1, maxLength: 4 }));

export const routeFields = (label: string) =>
  fc
    .tuple(
      fc.constantFrom<object>(
        { host: `${label}.test` },
        { host: `*.${label}.test` },
        { host: [`${label}.test`, `www.${label}.test`] },
        { regex: `^${label}\\.(\\w+)$` },
        { glob: `${label}.*` },
      ),
      fc.record(
        {
          to: someBackends,
          enabled: fc.boolean(),
          balance: fc.constantFrom("failover", "client_hash"),
          allow: fc.subarray(["10.0.0.0/8", "private", "fd00::/8"], { minLength: 1 }),
          listeners: fc.constant(["https"]),
          health: fc.oneof(
            fc.constant(false),
            fc.record(
              { path: fc.constantFrom("/up", "/a?b=#c"), fall: fc.integer({ min: 1, max: 3 }) },
              { requiredKeys: ["path"] },
            ),
          ),
        },
        { requiredKeys: ["to"] },
      ),
      fc.boolean(),
    )
    .map(([match, rest, matchLast]) => (matchLast ? { ...rest, ...match } : { ...match, ...rest }));

export const style = fc.record({
  layout: fc.constantFrom(
    "block",
    "block",
    "nested",
    "flow items",
    "flow lines",
    "one line",
    "json",
    "short json",
  ),
  indent: fc.constantFrom(0, 1, 2, 4),
  dash: fc.constantFrom("- ", "-   ", "-\n"),
  quote: fc.constantFrom("", "'", '"'),
  pad: fc.constantFrom("", " "),
  comma: fc.constantFrom("", ","),
  comments: fc.boolean(),
  spaced: fc.boolean(),
  listeners: fc.constantFrom(
    undefined,
    { https: 443 },
    { https: { listen: 443 }, web: { listen: 80, protocol: "http" } },
  ),
  head: fc.constantFrom("", "# café\n\n", "---\n"),
  tail: fc.constantFrom("", "\n\n", "# the end\n", "workers: 2\n"),
  lineEnd: fc.constantFrom("\n", "\n", "\r\n", "\r"),
  finalLineEnd: fc.boolean(),
  encoding: fc.constantFrom("utf8", "utf8", "bom", "utf16le", "utf16be", "latin1"),
});

export function write(routes, style) {
  const { layout, indent, quote, pad, listeners } = style;
  if (layout.endsWith("json"))
    return `${JSON.stringify({ listeners, routes }, null, layout === "json" ? indent : 0)}\n`;
  let notes = 0;
  const note = () => (style.comments ? `  # note ${notes++}.` : "");
  const step = " ".repeat(indent || 2);
  const isGroup = (value) => typeof value === "object" && !Array.isArray(value);
  const flow = (value) => {
    if (Array.isArray(value)) return `[${value.map(flow).join(", ")}]`;
    if (isGroup(value))
      return `{${pad}${Object.entries(value)
        .map(([key, item]) => `${key}: ${flow(item)}`)
        .join(", ")}${pad}}`;
    if (typeof value !== "string") return String(value);
    return value.includes("\\") ? `'${value}'` : quote + value + quote;
  };
  const block = (fields, nested) =>
    Object.entries(fields).flatMap(([key, value]) => {
      if (!nested || typeof value !== "object") return `${key}: ${flow(value)}${note()}`;
      const inner = isGroup(value)
        ? block(value, true).map((line) => step + line)
        : value.map((item) => `${" ".repeat(indent)}- ${flow(item)}${note()}`);
      return [`${key}:${note()}`, ...inner];
    });
  const item = (fields, index) => {
    if (layout === "flow lines")
      return `${step}${flow(fields)}${index < routes.length - 1 ? "," : style.comma}${note()}\n`;
    const margin = " ".repeat(indent);
    if (layout === "flow items") return `${margin}- ${flow(fields)}${note()}\n`;
    const under = `\n${margin}${" ".repeat(style.dash.length)}`;
    return `${margin}${style.dash.replace("\n", under)}${block(fields, layout === "nested").join(under)}\n`;
  };
  const items = routes.map(
    (fields, index) => (style.comments ? `# about ${index}.\n` : "") + item(fields, index),
  );
  const list = items.join(style.spaced ? "\n" : "");
  const body =
    layout === "one line" || routes.length === 0
      ? `routes: ${flow(routes)}${note()}\n`
      : layout === "flow lines"
        ? `routes: [${note()}\n${list.replace(/^#/gm, " #")}${step}]\n`
        : `routes:${note()}\n${list}`;
  const top = listeners
    ? `${block({ listeners }, layout === "block" || layout === "nested").join("\n")}\n`
    : "";
  return style.head + top + body + style.tail;
}

function encode(text, encoding) {
  if (encoding === "bom") return Buffer.from(`\ufeff${text}`);
  if (!encoding.startsWith("utf16")) return Buffer.from(text, encoding);
  const bytes = Buffer.from(`\ufeff${text}`, "utf16le");
  return encoding === "utf16be" ? bytes.swap16() : bytes;
}

/** `text` is there to show in a counterexample. */
export const styledFile = (least = 0) =>
  fc
    .tuple(fc.tuple(...["a", "b", "c"].map(routeFields)), fc.integer({ min: least, max: 3 }), style)
    .map(([all, length, style]) => {
      const routes = all.slice(0, length);
      const whole = write(routes, style);
      const text = (style.finalLineEnd ? whole : whole.trimEnd()).replaceAll("\n", style.lineEnd);
      const hidden = { bytes: encode(text, style.encoding), routes, style };
      return Object.assign(Object.create(hidden), { text }) as typeof hidden & { text: string };
    });
