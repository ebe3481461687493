import { Box } from "ink";
import type { ReactNode } from "react";
import { Text } from "./text.tsx";

export interface Tab {
  digit: string;
  title: string;
  short?: string;
  /** Is used only if the bar would not fit with `short`. */
  shortest?: string;
}

type TabStyle = { name(tab: Tab): string; padding: string };

/** Draws the tabs in the roomiest style that fits. */
export function Tabs({ tabs, current, width }: { tabs: Tab[]; current: Tab; width: number }): ReactNode {
  const short = (tab: Tab): string => tab.short ?? tab.title;
  const styles: TabStyle[] = [
    { name: (tab) => ` ${tab.title}`, padding: " " },
    { name: (tab) => ` ${short(tab)}`, padding: " " },
    { name: (tab) => ` ${short(tab)}`, padding: "" },
    { name: short, padding: "" },
    { name: (tab) => tab.shortest ?? short(tab), padding: "" },
  ];
  const narrowest: TabStyle = { name: (tab) => (tab === current ? ` ${tab.title}` : ""), padding: " " };
  const fits = ({ name, padding }: TabStyle): boolean =>
    tabs.reduce((sum, tab) => sum + 2 + name(tab).length + padding.length, 0) <= width;
  const { name, padding } = styles.find(fits) ?? narrowest;
  return (
    <Box flexShrink={0}>
      <Text>
        {tabs.map((tab) => (
          <Text key={tab.digit}>
            {padding ? "" : " "}
            <Text tone={tab === current ? "selected" : "accent"}>{padding + tab.digit}</Text>
            <Text tone={tab === current ? "selected" : "plain"}>{name(tab) + padding}</Text>
          </Text>
        ))}
      </Text>
    </Box>
  );
}
