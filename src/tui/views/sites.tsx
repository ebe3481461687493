import type { ReactNode } from "react";
import { pageOf, rowListing } from "../../control/page.ts";
import { capitalise } from "../../text/format.ts";
import { UserError } from "../../text/user-error.ts";
import {
  Centered,
  type Column,
  List,
  MIN_LIST_HEIGHT,
  Panel,
  Paragraph,
  type Size,
  Stack,
  Text,
} from "../components/index.ts";
import { ConfirmDialog } from "../dialogs/choice.tsx";
import { JoinCommandScreen } from "../dialogs/join-command.tsx";
import { Pager } from "../dialogs/pager.tsx";
import { SiteForm } from "../forms/site-form.tsx";
import { clamp } from "../geometry/clamp.ts";
import { useRouter, useUi } from "../hooks/index.ts";
import { DELETE_KEYS, type RowAction, type SelectRow } from "../keys/index.ts";
import { LINK_COLUMNS, LinkDetails, type ListedLink, linkKey, listLinks, rankLinkState } from "./links.tsx";

type Sort = "order" | "state" | "rate" | "round_trip" | "name";

const MAX_DETAILS_HEIGHT = 12;
const TOO_OLD = "This router is too old for sites. Run sni-edge upgrade.";

const LISTING = rowListing<ListedLink, Sort>(
  {
    order: () => 0,
    state: rankLinkState,
    rate: ({ down_rate, up_rate }) => down_rate + up_rate,
    round_trip: ({ round_trip_ms }) => round_trip_ms ?? 0,
    name: ({ name }) => name,
  },
  (link) => [link.key, link.state, link.address, ...(link.kind === "site" ? link.routes : [])].join(" "),
);

/** A machine that has sites and is one too needs the kind of each row. */
const COLUMNS_WITH_KIND: Column<ListedLink>[] = [
  { title: "KIND", width: 6, cell: ({ kind }) => kind },
  ...LINK_COLUMNS,
];

export function SitesView({ width, height }: Size): ReactNode {
  const { call, status } = useRouter();
  const actions = useSiteActions();
  const { sites = [], routers = [] } = status ?? {};
  const count = sites.length + routers.length;
  const isMixed = sites.length > 0 && routers.length > 0;
  const maxListHeight = Math.max(
    MIN_LIST_HEIGHT,
    height - Math.min(MAX_DETAILS_HEIGHT, Math.floor(height / 2)),
  );
  const listHeight = clamp(count + 3, MIN_LIST_HEIGHT, maxListHeight);
  const details = (link: ListedLink | undefined): ReactNode => (
    <Panel title={link && capitalise(link.key)} width={width} height={height - listHeight}>
      <Stack>{link && <LinkDetails link={link} />}</Stack>
    </Panel>
  );
  return (
    <List
      id="sites"
      title={isMixed ? "Sites and joined routers" : routers.length > 0 ? "Joined routers" : "Sites"}
      columns={isMixed ? COLUMNS_WITH_KIND : LINK_COLUMNS}
      orders={{ order: "asc", state: "asc", rate: "desc", round_trip: "desc", name: "asc" }}
      fetch={async (query) => pageOf(listLinks(await call("status")), query, LISTING)}
      emptyText="No sites yet."
      cover={count === 0 && <NoSites width={width} height={height} />}
      below={height > listHeight ? details : undefined}
      actions={actions}
      width={width}
      height={listHeight}
    />
  );
}

function useSiteActions(): RowAction<ListedLink>[] {
  const { status } = useRouter();
  const { openDialog, saveEdit } = useUi();

  function add(select: SelectRow): void {
    if (!status?.sites) throw new UserError(TOO_OLD);
    function showCommand(name: string, command: string): void {
      select(linkKey("site", name));
      openDialog(<JoinCommandScreen site={name} command={command} />, { alone: true });
    }
    openDialog(<SiteForm onAdded={showCommand} />);
  }

  function askToRemove(link: ListedLink): void {
    const { name } = link;
    if (link.kind === "router")
      throw new UserError(`To leave ${name}, delete its entry under routers: in ${status?.file}`);
    if (link.routes.length > 0)
      throw new UserError(`Site ${name} is used by ${link.routes.join(", ")}. Change or delete that first.`);
    const onYes = (): Promise<void> => saveEdit({ op: "remove_site", name }, `Deleted site ${name}`);
    const question = `Delete ${name} from the file? It is cut off at once, and its token stops working.`;
    openDialog(<ConfirmDialog title="Delete site" question={question} onYes={onYes} />);
  }

  const showDetails = (link: ListedLink): void =>
    openDialog(
      <Pager title={capitalise(link.key)}>
        <LinkDetails link={link} />
      </Pager>,
    );

  return [
    { keys: ["enter"], hint: "details", help: "Show it in full", onRow: showDetails },
    { keys: ["a"], hint: "add", help: "Add a site", changes: true, run: add },
    { keys: DELETE_KEYS, hint: "delete", help: "Delete the site", changes: true, onRow: askToRemove },
  ];
}

function NoSites(size: Size): ReactNode {
  const { status, readOnly } = useRouter();
  return (
    <Panel title="Sites" {...size}>
      <Centered rowGap={size.height > 10 ? 1 : 0}>
        <Text tone="bold">No sites yet</Text>
        <Stack alignItems="center" flexShrink={0}>
          <Paragraph>A site is a network that this router cannot dial,</Paragraph>
          <Paragraph>such as a home behind CGNAT. A second sni-edge runs</Paragraph>
          <Paragraph>there and dials out, so that routes can reach it.</Paragraph>
        </Stack>
        {!status?.sites && <Paragraph tone="warn">▲ {TOO_OLD}</Paragraph>}
        {status?.sites && !readOnly && (
          <Text>
            Press <Text tone="selected"> a </Text> to add one.
          </Text>
        )}
      </Centered>
    </Panel>
  );
}
