// Works around a fault in npm that breaks `npm install -g GIT_URL`. In any other install it does nothing.
//
// Because this package has a `build` script, npm runs a nested `npm install` in its temporary clone of the
// repository. The nested install inherits -g, which does two kinds of damage:
//
// 1. It puts a link to the clone where the package should go. npm would unpack the package through that link,
//    and then delete it with the clone. This script replaces the link with an empty directory.
// 2. It deletes the dependencies that the outer install has already unpacked there. npm holds back a package's
//    dependencies if the package has `bundleDependencies`, so package.json lists one. It is a development tool,
//    which npm never packs, so nothing is really bundled.
//
// Both can go when "a git URL installs and routes", in test/interop/install.test.ts, passes without them.
import { lstatSync, mkdirSync, realpathSync, unlinkSync } from "node:fs";
import { join } from "node:path";

const {
  npm_config_global_prefix: prefix,
  npm_package_name: name,
  _PACOTE_NO_PREPARE_: isNestedInstall,
} = process.env;
const clone = realpathSync(".");

if (prefix && !isNestedInstall && /_cacache[\\/]tmp[\\/]git-clone/.test(clone)) {
  const destination = join(prefix, process.platform === "win32" ? "" : "lib", "node_modules", name);
  if (
    lstatSync(destination, { throwIfNoEntry: false })?.isSymbolicLink() &&
    realpathSync(destination) === clone
  ) {
    unlinkSync(destination);
    mkdirSync(destination);
  }
}
