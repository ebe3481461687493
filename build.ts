// bun build.ts [--quick] [OUT]                one executable for this machine; --quick leaves out the profile
// bun build.ts --release [--verify] [TARGET…]  archives and checksums in dist/release

import { parseArgs } from "node:util";
import { compile } from "./scripts/release/bundle.ts";
import { withProfile } from "./scripts/release/profile.ts";
import { release } from "./scripts/release/release.ts";
import { describeError } from "./src/text/errors.ts";

try {
  const options = {
    release: { type: "boolean" },
    verify: { type: "boolean" },
    quick: { type: "boolean" },
  } as const;
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  if (values.release) await withProfile((profile) => release(positionals, values.verify ?? false, profile));
  else {
    const [outfile = "dist/sni-edge"] = positionals;
    if (values.quick) await compile({ outfile });
    else await withProfile((bytecodeOrder) => compile({ outfile, bytecodeOrder }));
    console.error(`Built ${outfile}`);
  }
} catch (error) {
  // The bundler's errors show the source that is at fault.
  console.error(error instanceof AggregateError ? error : describeError(error));
  process.exit(1);
}
