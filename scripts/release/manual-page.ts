import { buildProgram } from "../../src/cli/program.ts";
import { SYSTEM_FILE } from "../../src/config/store/locate.ts";
import { ROUTER_KEY_FILE } from "../../src/model/constants.ts";
import { VERSION } from "../../src/runtime.ts";
import { EXIT_USAGE } from "../../src/text/user-error.ts";
import { renderAfterHelp, renderCommands, renderOptions, renderUsage } from "./manual-commands.ts";
import { bold, codeBlock, definition, italic, paragraph, prose, section } from "./roff.ts";

export const EXAMPLE_FILE = [
  "routes:",
  "  - host: app.example.com",
  "    to: 192.168.1.10:443",
  '  - host: "*.staging.example.com"',
  "    to: [192.168.1.30:443, 192.168.1.31:443]",
];

const DESCRIPTION = [
  `\`sni-edge\` puts several services behind one port 443. It reads the server name that a TLS client asks for, and
  passes the connection to that name's backend. Nothing is decrypted, so every backend keeps its own certificate.
  It also routes HTTP/3, plain HTTP, Postgres and raw TCP, and reaches networks behind NAT, which it calls sites.`,
  `The routes are in a YAML file. Save it, or use \`sni-edge route\`, and the change is live, with no connection
  dropped. Without a command, \`sni-edge\` does \`run\`.`,
];

const FILE_SEARCH = [
  paragraph("Without -c, the file is the first of these that is set or exists:"),
  codeBlock(["$SNI_EDGE_CONFIG", "./sni-edge.yaml", "$XDG_CONFIG_HOME/sni-edge/config.yaml", SYSTEM_FILE]),
  paragraph(`With no file, \`run\` starts without routes, and says where the file will be. The file also identifies
  the router: the other commands find its control socket from the file's path.`),
];

const SIGNALS = {
  SIGHUP: "Reads the file again and reopens the logs, as `sni-edge reload` does.",
  "SIGTERM, SIGINT": `Stops accepting, and exits when the last connection has ended or after \`timeouts.drain\`, as
  \`sni-edge stop\` does. A second signal closes every connection and exits.`,
};

const EXIT_STATUSES = {
  0: "Success.",
  1: "A failure, such as an error in the file, or a fault that `doctor` found.",
  [EXIT_USAGE]: "Wrong usage.",
};

const ENVIRONMENT = {
  SNI_EDGE_CONFIG: "The file, unless -c names one.",
  SNI_DEFAULT: "If this is set and there is no file, `run` takes its routes from sni-router's variables.",
  XDG_CONFIG_HOME: "Where a user's own file is (default: ~/.config).",
  XDG_STATE_HOME: "Where a router that the UI started keeps its log (default: ~/.local/state).",
  NO_COLOR: "Turns off the UI's colours.",
};

const FILES = {
  [SYSTEM_FILE]: "The file of the systemd service.",
  [`${ROUTER_KEY_FILE}, sni-edge-site-*.key`]:
    "The private keys of a router that has sites, and of a site. They are beside the file. Back them up with it.",
  "/run/sni-edge, /tmp/sni-edge-UID": "Control sockets, which only the router's user and root can open.",
  "~/.local/state/sni-edge": "The log of a router that the UI started.",
};

/** The source of sni-edge(1). */
export function renderManualPage(date: Date): string {
  const program = buildProgram();
  const summary = program.description().replace(/^./, (it) => it.toLowerCase());
  const sections = {
    NAME: [prose(`sni-edge - ${summary.replace(/\.$/, "")}`)],
    SYNOPSIS: [renderUsage(program)],
    DESCRIPTION: DESCRIPTION.map(paragraph),
    OPTIONS: [
      paragraph("These may come before or after a command."),
      ...renderOptions(program, program.createHelp().visibleOptions(program)),
    ],
    COMMANDS: renderCommands(program),
    "FINDING THE FILE": FILE_SEARCH,
    SIGNALS: renderList(SIGNALS, bold),
    "EXIT STATUS": renderList(EXIT_STATUSES, bold),
    ENVIRONMENT: renderList(ENVIRONMENT, bold),
    FILES: renderList(FILES, italic),
    EXAMPLES: [
      paragraph("Look around with sample traffic, then add a route and start the router:"),
      ...renderAfterHelp(program),
      paragraph("A file with one backend for a name, and two that share a wildcard:"),
      codeBlock(EXAMPLE_FILE),
    ],
    "SEE ALSO": [
      paragraph("`sni-edge schema` lists the file's keys. The full manual is the docs folder of the source."),
    ],
  };
  return [
    `.TH SNI\\-EDGE 1 ${date.toISOString().slice(0, 10)} "sni\\-edge ${VERSION}" "User Commands"`,
    // Hyphenation would break up flags and paths. groff restores it, and justification, from HY and AD.
    ".nr HY 0",
    ".ds AD l",
    ".nh",
    ".ad l",
    ...Object.entries(sections).map(([title, parts]) => section(".SH", title, parts)),
    "",
  ].join("\n");
}

function renderList(entries: Record<string, string>, style: (term: string) => string): string[] {
  return Object.entries(entries).map(([term, text]) => definition(style(term), text));
}
