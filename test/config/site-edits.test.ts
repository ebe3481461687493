import { expect, test } from "bun:test";
import { editBytes } from "../../src/config/store/tasks/edit-bytes.ts";

const [KEY, OTHER_KEY] = ["-".padEnd(43, "a"), "b".repeat(43)];
const OFFICE = `{ key: ${OTHER_KEY} }`;
const ROUTER = {
  address: "[2001:db8::1]:443",
  key: KEY,
  key_file: "a.key",
  allow: ["*.lan", "10.0.0.0/8:443"],
};

function apply(text, edit) {
  const { bytes, config } = editBytes("/srv/edge.yaml", Buffer.from(text), () => edit);
  return { text: Buffer.from(bytes).toString(), config };
}

test.each([
  "routes: [] # mine\n",
  "routes: []\r\nworkers: 1",
  '{"routes": []}',
  `sites:\n    # first\n    Office:\n        key: ${OTHER_KEY} # mine\nroutes: []\n`,
  `sites:\n  office: ${OFFICE}\nroutes: []\n`,
  `sites: { office: ${OFFICE} }\nroutes: []\n`,
])("adding a site to %j and removing it leaves the text as it was", (before) => {
  for (const name of ["my-home", "007", "null", "constructor"]) {
    const { text, config } = apply(before, { op: "add_site", name, key: KEY, address: "vps.test:443" });
    expect(config.sites).toContainEqual({ name, key: KEY, address: { host: "vps.test", port: 443 } });
    expect(apply(text, { op: "remove_site", name: name.toUpperCase() }).text).toBe(before);
  }
});

test.each(["", "routers: {} # none\nroutes: []\n", '{"routes": []}'])(
  "a router can be added to %j, and then changed",
  (before) => {
    const added = apply(before, { op: "set_router", name: "vps", fields: ROUTER, withoutListeners: true });
    const { config } = apply(added.text, { op: "set_router", name: "vps", fields: { allow: ["nas"] } });
    expect(config).toMatchObject({
      listeners: [],
      routers: [{ name: "vps", key: KEY, keyFile: "/srv/a.key", allow: [{ text: "nas" }] }],
    });
  },
);

test("a site that routes use is not removed, and they are named", () => {
  const text = `sites: { office: ${OFFICE} }
routes:
  - { host: a.test, to: 10.0.0.1, via: site:office, enabled: false }
  - { host: b.test, to: site:office/10.0.0.1 }`;
  expect(() => apply(text, { op: "remove_site", name: "office" })).toThrow(
    '2 routes: "a.test" (disabled), "b.test"',
  );
  expect(() => apply(text, { op: "remove_site", name: "ofice" })).toThrow("Did you mean office?");
});

test("a site's file without a routes key can be edited", () => {
  const before = `listeners: {}\nrouters: { vps: ${JSON.stringify(ROUTER)} }\n`;
  const allowed = apply(before, { op: "set_router", name: "vps", fields: { allow: ["nas"] } });
  expect(allowed.config.routers[0].allow).toMatchObject([{ text: "nas" }]);
  const listening = apply(before, { op: "add_listener", name: "web", fields: { listen: 443 } });
  expect(listening.config.listeners).toHaveLength(1);
});
