// bun build.ts [--quick] [OUT]      one executable for this machine; --quick leaves out the profile
// bun build.ts --release [TARGET…]  archives, packages, a Homebrew formula and checksums in dist/release
//   --verify                     then routes a connection through each binary that can run here
//   --url URL                    where the files will be published (default: $SNI_EDGE_DOWNLOAD_URL)
//   --maintainer "NAME <EMAIL>"  whom the packages name
//   --no-packages                leaves out the debs and rpms, which need dpkg-deb and rpmbuild

import { parseArgs } from "node:util";
import { compile } from "./scripts/release/bundle.ts";
import { withProfile } from "./scripts/release/profile.ts";
import { describeError } from "./src/text/errors.ts";

try {
  const options = {
    release: { type: "boolean" },
    verify: { type: "boolean" },
    url: { type: "string" },
    maintainer: { type: "string" },
    "no-packages": { type: "boolean" },
    quick: { type: "boolean" },
  } as const;
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  if (values.release) {
    // It is loaded only here, since it uses files that .dockerignore keeps out of an image's build.
    const { release } = await import("./scripts/release/release.ts");
    await release(positionals, values);
  } else {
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
