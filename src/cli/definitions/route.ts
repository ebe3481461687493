import { Option } from "commander";
import { OPTION_KEYS, routeSchema } from "../../model/schema/route.ts";
import { type CliCommand, collectList } from "./common.ts";

const HOST_HELP = "a name, *.name for its subdomains, or default";
const EXISTING_HOST_HELP = `${HOST_HELP}; or a route's name, as route ls shows it`;
const BACKENDS_HELP = "ip[:port], name[:port], a local port or unix:PATH";

const loadEditCommands = () => import("../commands/route/edit.ts");

export function addRouteCommands(program: CliCommand): void {
  const route = program
    .command("route")
    .description("add, change, remove or list routes")
    .addHelpText("after", "\nThese edit the file. If a router is running, the change is live on return.")
    .examples("route add app.example.com 192.168.1.10:443", "route ls");

  withKeyOptions(route.command("add"))
    .description("add a route")
    .argument("<host>", `${HOST_HELP}; several names separated by commas`)
    .argument("<to...>", BACKENDS_HELP)
    .option(
      "--listener <names>",
      "the listeners that it serves (default: every tls and quic one)",
      collectList,
    )
    .option("--alpn <protocols>", "only for clients that offer one of these", collectList)
    .examples(
      "route add app.example.com 192.168.1.10:443",
      "route add '*.example.com' 10.0.0.1 10.0.0.2 --balance failover",
      "route add app.example.com 192.168.1.10:443 --via site:home",
      "route add default 192.168.1.40:22 --listener ssh",
    )
    .action(async (host, to, options) => (await loadEditCommands()).routeAddCommand(host, to, options));

  withKeyOptions(withSelectorOptions(route.command("set")))
    .description("replace a route's backends, and keep its other keys")
    .argument("<host>", EXISTING_HOST_HELP)
    .argument("<to...>", BACKENDS_HELP)
    .examples(
      "route set app.example.com 192.168.1.11:443",
      "route set default 8443 --proxy-protocol v2",
      "route set app.example.com 10.0.0.1:443 --via off",
    )
    .action(async (host, to, options) => (await loadEditCommands()).routeSetCommand(host, to, options));

  withSelectorOptions(route.command("rm"))
    .alias("remove")
    .description("remove a route, or one name from a route that has several")
    .argument("<host>", EXISTING_HOST_HELP)
    .examples("route rm app.example.com", "route rm chat.example.com --alpn xmpp-client")
    .action(async (host, options) => (await loadEditCommands()).routeRemoveCommand(host, options));

  route
    .command("ls")
    .alias("list")
    .description("list the file's routes")
    .option("--json", "print JSON")
    .examples("route ls", "route ls --json")
    .action(async (options) => (await import("../commands/route/list.ts")).routeListCommand(options));
}

function withSelectorOptions(command: CliCommand): CliCommand {
  return command
    .option("--listener <names>", "choose the route that serves these listeners", collectList)
    .option("--alpn <protocols>", "choose the route that has these protocols", collectList);
}

/** Adds the options that set a route's keys. A choice that has no default also takes `off`, to remove the key. */
function withKeyOptions(command: CliCommand): CliCommand {
  for (const name of OPTION_KEYS) {
    const key = routeSchema.keys[name];
    const { choices, isList } = key.type;
    const option = new Option(`--${name.replaceAll("_", "-")} <${key.option.argument}>`, key.option.help);
    if (choices) option.choices([...choices.map(String), ...("default" in key ? [] : ["off"])]);
    if (name === "via") option.argParser((text, earlier: string[] = []) => [...earlier, text]);
    else if (isList) option.argParser(collectList);
    command.addOption(option);
  }
  return command;
}
