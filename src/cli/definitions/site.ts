import { type CliCommand, collectList } from "./common.ts";

const loadEditCommands = () => import("../commands/site/edit.ts");

export function addSiteCommands(program: CliCommand): void {
  const site = program
    .command("site")
    .description("add, remove or list the networks behind NAT that dial this router")
    .addHelpText("after", "\nThese edit the file. If a router is running, the change is live on return.")
    .examples(
      "site add home --address vps.example.com:443",
      "route add app.example.com 192.168.1.10:443 --via site:home",
      "site ls",
    );

  site
    .command("add")
    .description("add a site, and print the command that joins it")
    .argument("<name>", "what routes call it, as in --via site:NAME")
    .option("--address <host[:port]>", "where the site finds this router (default: as for the last site)")
    .examples("site add home --address vps.example.com:443", "site add office")
    .action(async (name, options) => (await loadEditCommands()).siteAddCommand(name, options));

  site
    .command("rm")
    .alias("remove")
    .description("remove a site that no route uses, and cut it off")
    .argument("<name>", "its name, as site ls shows it")
    .examples("site rm home")
    .action(async (name, options) => (await loadEditCommands()).siteRemoveCommand(name, options));

  site
    .command("ls")
    .alias("list")
    .description("list the file's sites, and their links if a router is running")
    .option("--json", "print JSON")
    .examples("site ls", "site ls --json")
    .action(async (options) => (await import("../commands/site/list.ts")).siteListCommand(options));

  program
    .command("join")
    .description("make this machine a site of a router, or allow that router more backends")
    .usage("[options] [token] --allow <backends>")
    // A token that a terminal has wrapped arrives as several words.
    .argument("[token...]", "what site add printed, or - to read it from standard input")
    .option(
      "--allow <backends>",
      "what the router may reach: an IP, a range or a name, with or without a port (required, repeatable)",
      collectList,
    )
    .option("--address <host[:port]>", "dial this instead of the token's address, such as for a replica")
    .option("--router <name>", "the router's name in this machine's file (default: its host)")
    .addHelpText("after", "\nWith a token, --allow is the whole list. Without one, it adds to the list.")
    .examples(
      "join TOKEN --allow 192.168.1.10:443",
      "join - --allow 192.168.1.0/24 < token.txt",
      "join --allow nas.lan:443",
    )
    .action(async (words, options) => (await import("../commands/site/join.ts")).joinCommand(words, options));
}
