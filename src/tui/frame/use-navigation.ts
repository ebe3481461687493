import { useState } from "react";
import { useRouter, useRouterState } from "../hooks/use-router.tsx";
import type { Binding } from "../keys/binding.ts";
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
  const { setPaused } = useRouter();
  const { status } = useRouterState();
  const [{ tab, route }, setPlace] = useState<{ tab: ViewTab; route?: string }>({ tab: VIEWS[0] as ViewTab });
  const tabs = VIEWS.filter((view) => view === tab || (view.applies?.(status) ?? true));

  function show(next: ViewTab | undefined, route?: string): void {
    setPlace({ tab: next ?? tab, route });
    setPaused(false);
  }
  const step = (by: number): void => show(tabs.at((tabs.indexOf(tab) + by) % tabs.length));
  const back: Binding = { keys: ["escape"], hint: "back", help: "Back to the list", run: () => show(tab) };
  const bindings: Binding[] = [
    ...(route === undefined ? [] : [back]),
    {
      keys: tabs.map(({ digit }) => digit),
      label: `1–${VIEWS.length}`,
      help: "Go to a view",
      run: ({ name }) => show(tabs.find(({ digit }) => digit === name)),
    },
    { keys: ["tab", "right"], help: "Next view", run: () => step(1) },
    { keys: ["shift-tab", "left"], help: "Previous view", run: () => step(-1) },
  ];
  return {
    tabs,
    tab,
    route,
    openRoute: (name) => show(tab, name),
    bindings: bindings.map((binding) => ({ ...binding, leaves: true })),
  };
}
