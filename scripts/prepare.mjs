// Mends `npm install -g GIT_URL`. For a package with a build script, npm first runs an install in its
// temporary clone, which inherits -g and so links the clone where the package should go. The package
// would then be unpacked through that link, and deleted with the clone.
//
// That install also deletes any dependency already unpacked there. npm unpacks a package with
// bundleDependencies before the others, so package.json lists one: a development tool, which is never packed.
import { lstatSync, mkdirSync, realpathSync, unlinkSync } from "node:fs";
import { join } from "node:path";

const { npm_config_global_prefix: prefix, npm_package_name: name, _PACOTE_NO_PREPARE_: nested } = process.env;
const clone = realpathSync(".");

if (prefix && !nested && /_cacache[\\/]tmp[\\/]git-clone/.test(clone)) {
  const destination = join(prefix, process.platform === "win32" ? "" : "lib", "node_modules", name);
  if (
    lstatSync(destination, { throwIfNoEntry: false })?.isSymbolicLink() &&
    realpathSync(destination) === clone
  ) {
    unlinkSync(destination);
    mkdirSync(destination);
  }
}
