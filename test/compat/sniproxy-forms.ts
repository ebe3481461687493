// Unusual files that dlundquist/sniproxy starts with. Each says where a request for a.test goes.
// PORT is the listener's, and ONE and TWO are those of backends on 127.0.0.1.
const { raw } = String;

interface Parts {
  top?: string;
  listen?: string;
  keys?: string;
  table?: string;
}

export type Outcome = "one" | "two" | "refused";

const FALLBACK = "fallback 127.0.0.1:TWO";

export const FORMS: [Parts, Outcome][] = [
  [{ top: 'user; group; pidfile ""; resolver; table unused' }, "one"],
  [
    {
      top: "resolver { nameserver 127.0.0.1:53 [::1] 127.0.0.1; search a.test b.test. 1; mode ipv6_o ipv4_o; }",
    },
    "one",
  ],
  [{ top: "access_log resolver { nameserver 127.0.0.1; mode; }" }, "one"],
  [{ top: "access_log { filename /dev/zero /dev/null; syslog; priority debug info; }" }, "one"],
  [{ listen: "127.0.0.1:0 x +PORT 1" }, "one"],
  [{ listen: "[::ffff:127.0.0.1]x:1:PORT.0" }, "one"],
  [{ keys: 'proto tls ""; reuseport on off; table; fallback; source; bad_requests a b' }, "one"],
  [{ keys: "access_log /dev/null { priority notice; }" }, "one"],
  [{ keys: "source 127.0.0.2:0" }, "one"],
  [{ keys: "source ::1" }, "refused"],
  [{ keys: "source unix:/x" }, "refused"],
  [{ table: '"" 127.0.0.1:ONE' }, "one"],
  [{ table: '"a b" 127.0.0.1:TWO; . 127.0.0.1 0 ONE' }, "one"],
  [{ table: raw`"\\Ga(?#note)\\N(?'x'test)\\y?\\Z" 127.0.0.1:ONE` }, "one"],
  [{ table: "a.test 127.0.0.1:ONE; *.test 127.0.0.1:TWO" }, "one"],
  [{ table: ".* 127.0.0.1:ONE; ^(?!a) 127.0.0.1:TWO" }, "one"],
  [{ table: "a.test; . 127.0.0.1:ONE" }, "refused"],
  [{ table: "a.test; . 127.0.0.1:ONE", keys: FALLBACK }, "two"],
  [{ table: "b.test 80; c.test 127.0.0.300; a.test unix:", keys: FALLBACK }, "refused"],
  [{ table: "b.test 127.0.0.1; a.test 127.0.0.1:ONE" }, "one"],
];

export function writeForm(
  { top = "", listen = "127.0.0.1:PORT", keys = "", table = ". 127.0.0.1:ONE" }: Parts,
  ports: Record<"PORT" | "ONE" | "TWO", number>,
): string {
  const text = `resolver { nameserver 127.0.0.1; }\n${top}\nlisten ${listen} {\nproto http\n${keys}\n}\ntable {\n${table}\n}\n`;
  return text.replace(/PORT|ONE|TWO/g, (name) => String(ports[name as keyof typeof ports]));
}
