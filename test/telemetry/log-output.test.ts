import { expect, test } from "bun:test";
import { LogOutput } from "../../src/telemetry/logs/log-output.ts";

/** A disk that takes three bytes at a time, while it has room. */
function makeDisk(room: number) {
  const disk = {
    room,
    text: "",
    async write(bytes: Uint8Array) {
      const taken = bytes.subarray(0, Math.min(3, disk.room - disk.text.length));
      if (taken.length === 0) throw Object.assign(new Error(), { code: "ENOSPC" });
      disk.text += Buffer.from(taken);
      return taken.length;
    },
  };
  return disk;
}

test("a line that a full disk cut short is ended, and the lost ones are counted", async () => {
  const disk = makeDisk(8);
  const output = new LogOutput({ target: disk });
  output.write("first\nsecond\nthird\n");
  await output.flush(5000);
  expect(output.failing).toBe(true);
  disk.room = Infinity;
  output.write("fourth\n");
  await output.flush(5000);
  expect(disk.text).toBe("first\nse\nfourth\n2 log lines dropped: no space left on device\n");
  expect(output.failing).toBe(false);
});

test("past its limit the queue drops whole lines, and says how many", async () => {
  const disk = makeDisk(Infinity);
  const output = new LogOutput({ target: disk, limit: 14 });
  for (let n = 0; n < 5; n++) output.write(`line ${n}\n`);
  await output.flush(5000);
  expect(disk.text).toBe("line 0\nline 1\n3 log lines dropped: the output was blocked\n");
});

test("nothing more is written to a target that was closed while it was stuck", async () => {
  const stuck = Promise.withResolvers<number>();
  let writes = 0;
  const output = new LogOutput({ target: { write: () => ++writes && stuck.promise } });
  output.write("a line\n");
  await output.close(1);
  stuck.resolve(1);
  await output.flush(5000);
  expect(writes).toBe(1);
});

test("by default 4 MiB may wait for a blocked target", async () => {
  const unblocked = Promise.withResolvers<void>();
  let text = "";
  const write = async (bytes: Uint8Array) => {
    await unblocked.promise;
    text += Buffer.from(bytes);
    return bytes.length;
  };
  const output = new LogOutput({ target: { write } });
  for (let n = 0; n < 4096 + 3; n++) output.write(`${"x".repeat(1023)}\n`);
  unblocked.resolve();
  await output.flush(30_000);
  expect(text.slice(4 * 2 ** 20)).toBe("3 log lines dropped: the output was blocked\n");
});
