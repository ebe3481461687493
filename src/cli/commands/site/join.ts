import { joinHostPort } from "../../../address/socket-address.ts";
import { readAllowedBackend, readSiteName } from "../../../model/values/site.ts";
import { readUserValue } from "../../../model/values/value-error.ts";
import { EXAMPLE_BACKEND, readDialable } from "../../../site/add-site.ts";
import {
  type JoinOutcome,
  type JoinRequest,
  joinRouter,
  readInvitation,
  selectJoinedRouter,
} from "../../../site/join.ts";
import { printLine, printWarning } from "../../../text/print.ts";
import { EXIT_USAGE, UserError } from "../../../text/user-error.ts";
import { saveAndReload, withFileEditor } from "../../shared/file-editor.ts";
import type { GlobalOptions } from "../../shared/router-address.ts";
import { commandWithOptions } from "../../shared/terminal.ts";
import { readTokenInput } from "./read-token.ts";

interface JoinOptions extends GlobalOptions {
  allow?: string[];
  address?: string;
  router?: string;
}

export async function joinCommand(words: string[], options: JoinOptions): Promise<void> {
  const { address: typedAddress, router: typedName } = options;
  const allow = readAllowList(options.allow);
  const name = typedName === undefined ? undefined : readUserValue(() => readSiteName(typedName), "--router");
  const address =
    typedAddress === undefined ? undefined : readUserValue(() => readDialable(typedAddress), "--address");
  if (words.length === 0) {
    if (address) throw new UserError("--address needs a token", EXIT_USAGE);
    return allowMore(options, allow, name);
  }
  const invitation = readInvitation(await readTokenText(words));
  return join(options, { ...invitation, address: address ?? invitation.address, allow, name });
}

function readAllowList(typed: string[] | undefined): string[] {
  if (!typed)
    throw new UserError(
      `join needs --allow, since a site dials nothing else for its router. Give an IP, a range or a name, as in: --allow ${EXAMPLE_BACKEND}`,
      EXIT_USAGE,
    );
  for (const text of typed) readUserValue(() => readAllowedBackend(text), "--allow");
  return [...new Set(typed)];
}

/** A word with a dot or a colon is no piece of a wrapped token, but most likely a backend that lacks its option. */
async function readTokenText(words: string[]): Promise<string> {
  const readsInput = words[0] === "-";
  if (words.slice(1).some((word) => readsInput || /[.:]/.test(word)))
    throw new UserError("join takes one token. Put --allow before each backend.", EXIT_USAGE);
  return readsInput ? readTokenInput() : words.join("");
}

function join(options: GlobalOptions, request: JoinRequest): Promise<void> {
  return withFileEditor(options, async (editor) => {
    const outcome = await joinRouter(editor, request);
    for (const warning of describeLosses(request, outcome)) printWarning(warning);
    const { address, site, allow } = request;
    const verb = outcome.replaced ? "Updated" : "Added";
    editor.report([
      `${verb} router ${outcome.name}, which this machine dials at ${joinHostPort(address.host, address.port)} as site ${site}`,
      `It may reach: ${allow.join(", ")}`,
    ]);
    if (outcome.hasIdleListener)
      printLine(
        "The file also listens on port 443, which a site does not need. To stop that, add: listeners: {}",
      );
    const command = (name: string): string => commandWithOptions(name, options);
    if (editor.isLive) printLine(`See the link with: ${command("status")}`);
    else if (editor.serviceUser === undefined)
      printLine(
        `Start it with \`${command("run")}\`, or at each boot with \`${command("service --install")}\`.`,
      );
  });
}

/** Says what an entry had before that it now lacks. */
function describeLosses(
  { site, allow, routerKey }: JoinRequest,
  { name, replaced, hadOtherKey }: JoinOutcome,
): string[] {
  if (!replaced) return [];
  const dropped = replaced.allow.map(({ text }) => text).filter((text) => !allow.includes(text));
  const losses = [
    replaced.key !== routerKey &&
      `this token is from a router with another key, which replaces the one that ${name} had`,
    replaced.key === routerKey &&
      hadOtherKey &&
      `this replaced the earlier token for router ${name}. If that was not for site ${site}, its site is now away. To be both, join with it again, adding --router and a new name.`,
    dropped.length > 0 && `no longer listed in allow: ${dropped.join(", ")}. Add any back with join --allow.`,
  ];
  return losses.filter((loss) => loss !== false);
}

function allowMore(options: GlobalOptions, more: string[], typedName: string | undefined): Promise<void> {
  return saveAndReload(options, ({ config }) => {
    const { name, allow: before } = selectJoinedRouter(config, typedName);
    const allow = [...new Set([...before.map(({ text }) => text), ...more])];
    return {
      edit: { op: "set_router", name, fields: { allow } },
      summary: `Router ${name} may reach: ${allow.join(", ")}`,
    };
  });
}
