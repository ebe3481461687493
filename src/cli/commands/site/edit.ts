import { addSite, EXAMPLE_BACKEND } from "../../../site/add-site.ts";
import { printNote, printWarning } from "../../../text/print.ts";
import { saveAndReload, withFileEditor } from "../../shared/file-editor.ts";
import type { GlobalOptions } from "../../shared/router-address.ts";
import { commandWithOptions } from "../../shared/terminal.ts";

/** Only the `join` command goes to stdout, so that a script can pass it on. */
export function siteAddCommand(
  typedName: string,
  options: GlobalOptions & { address?: string },
): Promise<void> {
  return withFileEditor(options, async (editor) => {
    const { name, command, warnings } = await addSite(editor, typedName, options.address);
    for (const warning of warnings) printWarning(warning);
    editor.report([`Added site ${name}`], printNote);
    printNote("");
    printNote(
      "Run this at the site, with its own backends after --allow. It is a secret, and is shown only once:",
    );
    console.log(command);
    printNote("");
    printNote("Then add a route here:");
    printNote(commandWithOptions(`route add app.example.com ${EXAMPLE_BACKEND} --via site:${name}`, options));
  });
}

export function siteRemoveCommand(name: string, options: GlobalOptions): Promise<void> {
  return saveAndReload(options, () => ({
    edit: { op: "remove_site", name },
    summary: `Removed site ${name.toLowerCase()}. Its token no longer works.`,
  }));
}
