// The commands that change the file.
import { type Command, Option } from "commander";
import { examples } from "../help.ts";

const HOST = "a name, *.name for its subdomains, or default";
const EXISTING = `${HOST}; or a route's name, as route ls shows it`;
const BACKENDS = "ip[:port], name[:port], a local port or unix:PATH";

export function addEditingCommands(program: Command): void {
  const route = program
    .command("route")
    .description("add, change, remove or list routes")
    .addHelpText("after", "\nThese edit the file. If a router is running, the change is live on return.")
    .addHelpText("after", examples("route add app.example.com 192.168.1.10:443", "route ls"));

  withForwarding(route.command("add"))
    .description("add a route")
    .argument("<host>", `${HOST}; several names separated by commas`)
    .argument("<to...>", BACKENDS)
    .option(
      "--listener <names>",
      "the listeners that it serves (default: every tls and quic one)",
      collectList,
    )
    .option("--alpn <protocols>", "only for clients that offer one of these", collectList)
    .addHelpText(
      "after",
      examples(
        "route add app.example.com 192.168.1.10:443",
        "route add '*.example.com' 10.0.0.1 10.0.0.2 --balance failover",
        "route add default 192.168.1.40:22 --listener ssh",
      ),
    )
    .action(async (host: string, to: string[], _, command: Command) =>
      (await import("../route-edit.ts")).addRoute(host, to, command.optsWithGlobals()),
    );

  withForwarding(withChoice(route.command("set")))
    .description("replace a route's backends, and keep its other keys")
    .argument("<host>", EXISTING)
    .argument("<to...>", BACKENDS)
    .addHelpText(
      "after",
      examples("route set app.example.com 192.168.1.11:443", "route set default 8443 --proxy-protocol v2"),
    )
    .action(async (host: string, to: string[], _, command: Command) =>
      (await import("../route-edit.ts")).setRoute(host, to, command.optsWithGlobals()),
    );

  withChoice(route.command("rm"))
    .alias("remove")
    .description("remove a route, or one name from a route that has several")
    .argument("<host>", EXISTING)
    .addHelpText(
      "after",
      examples("route rm app.example.com", "route rm chat.example.com --alpn xmpp-client"),
    )
    .action(async (host: string, _, command: Command) =>
      (await import("../route-edit.ts")).removeRoute(host, command.optsWithGlobals()),
    );

  route
    .command("ls")
    .alias("list")
    .description("list the file's routes")
    .option("--json", "print JSON")
    .addHelpText("after", examples("route ls", "route ls --json"))
    .action(async (_, command: Command) =>
      (await import("../route-list.ts")).listRoutes(command.optsWithGlobals()),
    );
}

function withChoice(command: Command): Command {
  return command
    .option("--listener <names>", "choose the route that serves these listeners", collectList)
    .option("--alpn <protocols>", "choose the route that has these protocols", collectList);
}

function withForwarding(command: Command): Command {
  const modes = ["round_robin", "least_connections", "failover", "client_hash"];
  return command
    .addOption(new Option("--balance <mode>", "how several backends share clients").choices(modes))
    .addOption(new Option("--proxy-protocol <version>", "send a PROXY header").choices(["v1", "v2", "off"]))
    .option("--allow <ranges>", "admit only these clients", collectList)
    .option("--name <name>", "what logs and counters call the route");
}

/** For an option that may be repeated, or hold several values between commas. */
export function collectList(text: string, earlier: string[] = []): string[] {
  return earlier.concat(text.split(",").map((item) => item.trim()));
}
