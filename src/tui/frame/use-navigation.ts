import { useState } from "react";
import { UserError } from "../../text/user-error.ts";
import { useRouter } from "../hooks/index.ts";
import type { Binding } from "../keys/binding.ts";
import type { Key } from "../keys/key.ts";
import { VIEWS, type ViewTab } from "../views/index.ts";

interface Navigation {
  /** Those that this router has something for. */
  tabs: ViewTab[];
  tab: ViewTab;
  /** The route that is open on top of the tab's view. */
  route: string | undefined;
  openRoute(name: string): void;
  bindings: Binding[];
}

/** Which view is on screen. Going to another ends a pause. */
export function useNavigation(): Navigation {
  const { status, setPaused } = useRouter();
  const [{ tab, route }, setPlace] = useState<{ tab: ViewTab; route?: string }>({ tab: VIEWS[0] as ViewTab });
  const tabs = VIEWS.filter((view) => view === tab || (view.applies?.(status) ?? true));

  function show(next: ViewTab, route?: string): void {
    setPlace({ tab: next, route });
    setPaused(false);
  }
  function showDigit({ name }: Key): void {
    const next = VIEWS.find(({ digit }) => digit === name) as ViewTab;
    if (!tabs.includes(next)) throw new UserError(`This router has no ${next.title} to show`);
    show(next);
  }
  const step = (by: number): void => show(tabs.at((tabs.indexOf(tab) + by) % tabs.length) ?? tab);
  const back: Binding = { keys: ["escape"], hint: "back", help: "Back to the list", run: () => show(tab) };
  const moves: Binding[] = [
    ...(route === undefined ? [] : [back]),
    {
      keys: VIEWS.map(({ digit }) => digit),
      label: `1–${VIEWS.length}`,
      help: "Go to a view",
      run: showDigit,
    },
    { keys: ["tab", "right"], help: "Next view", run: () => step(1) },
    { keys: ["shift-tab", "left"], help: "Previous view", run: () => step(-1) },
  ];
  const bindings = moves.map((binding) => ({ ...binding, leaves: true }));
  return { tabs, tab, route, openRoute: (name) => show(tab, name), bindings };
}
