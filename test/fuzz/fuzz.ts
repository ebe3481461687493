// Mutates valid samples. The usual run is short and seeded; $SNI_EDGE_FUZZ_SECONDS makes each target go on for that long.
import { test } from "bun:test";

const SECONDS = Number(process.env.SNI_EDGE_FUZZ_SECONDS ?? 0);
const EDGES = [0, 1, 2, 9, 10, 13, 32, 58, 0x3f, 0x40, 0x7f, 0x80, 0xc0, 0xfe, 0xff];

export function fuzz(
  name: string,
  samples: (string | Uint8Array)[],
  check: (bytes: Buffer, random) => void,
  usualRuns = 3000,
) {
  test(
    `fuzzed ${name}`,
    () => {
      let state = Number(process.env.SNI_EDGE_FUZZ_SEED ?? 7) | 1;
      const random = (below: number) => {
        state ^= state << 13;
        state ^= state >>> 17;
        state ^= state << 5;
        return (state >>> 0) % Math.max(1, below);
      };
      const pick = () => Buffer.from(samples[random(samples.length)], "latin1");
      const mutations = [
        (bytes, at) => bytes.fill(random(256), at, Math.min(at + 1, bytes.length)),
        (bytes, at) =>
          bytes.fill(EDGES[random(EDGES.length)], at, Math.min(at + 1 + random(2), bytes.length)),
        (bytes, at) => bytes.subarray(0, at),
        (bytes, at) => Buffer.concat([bytes.subarray(0, at), bytes.subarray(at + 1 + random(8))]),
        (bytes, at) =>
          Buffer.concat([
            bytes.subarray(0, at),
            pick().subarray(random(60)),
            bytes.subarray(at + random(2) * bytes.length),
          ]),
        (bytes, at) =>
          Buffer.concat([
            bytes.subarray(0, at),
            ...Array(2 ** random(9)).fill(bytes.subarray(at, at + 1 + random(12))),
            bytes.subarray(at),
          ]),
      ];
      const end = performance.now() + SECONDS * 1000;
      let runs = 0;
      for (; runs < usualRuns || performance.now() < end; runs++) {
        let bytes = pick();
        for (let count = 1 + random(4); count > 0; count--)
          bytes = mutations[random(mutations.length)](bytes, random(bytes.length));
        const input = bytes.toString("hex");
        try {
          check(bytes, random);
        } catch (cause) {
          throw new Error(`${name} fails on ${input}`, { cause });
        }
      }
      if (SECONDS > 0) console.log(`${name}: ${runs} inputs`);
    },
    (SECONDS + 60) * 1000,
  );
}
