import { html } from "./html.ts";

/** Below 56em, each row of a table becomes a card. */
export const PAGE_STYLE = html`<style>
:root { color-scheme: light dark; --page: #f5f6f8; --card: #fff; --text: #1c2128; --faint: #59636e;
  --line: #dde1e6; --good: #17753a; --warn: #8a5d00; --bad: #c4232d; --link: #0a5fc9 }
@media (prefers-color-scheme: dark) {
  :root { --page: #0f1318; --card: #191f27; --text: #e4e9ef; --faint: #98a3af;
    --line: #2d3540; --good: #56cc72; --warn: #e3b341; --bad: #ff7b72; --link: #6cb2ff }
}
* { box-sizing: border-box }
body { max-width: 76em; margin: 0 auto; padding: 1em; background: var(--page); color: var(--text);
  font: 15px/1.4 system-ui, sans-serif; font-variant-numeric: tabular-nums; overflow-wrap: anywhere }
header { display: flex; flex-wrap: wrap; align-items: baseline; gap: 0 1em; margin-bottom: 1em }
h1 { margin: 0; font-size: 1.5em }
h2 { margin: 1.5em 0 .5em; font-size: 1.1em }
a { color: var(--link) }
small, dt, thead, footer, .faint { color: var(--faint) }
small { display: block; font-weight: 400 }
footer { margin: 2em 0 }
.good { color: var(--good) } .warn { color: var(--warn) } .bad { color: var(--bad) }
.state { font-weight: 600; white-space: nowrap }
dl { display: grid; grid-template-columns: repeat(auto-fit, minmax(6.5em, 1fr)); gap: .5em; margin: 0 }
dl div, table, .notice { background: var(--card); border: 1px solid var(--line); border-radius: 8px }
dl div, .notice { padding: .6em .8em }
.notice { border-color: var(--bad) }
dt, thead { font-size: .85em }
dd { margin: 0; font-size: 1.2em; font-weight: 600 }
table { width: 100%; border-spacing: 0; table-layout: fixed }
th, td { padding: .5em .8em; text-align: right; vertical-align: top }
th:first-child { width: 32% }
tr > :nth-child(-n+2) { text-align: left }
thead th:nth-child(2) { width: 11% }
tbody tr > * { border-top: 1px solid var(--line) }
@media (max-width: 56em) {
  table, tbody { display: block }
  thead { display: none }
  tr { display: grid; grid-template-columns: repeat(3, 1fr); gap: .3em .5em; padding: .7em .8em }
  tr + tr { border-top: 1px solid var(--line) }
  tbody tr > * { padding: 0; border: 0; text-align: left }
  th:first-child { width: auto; grid-column: span 2 }
  td[data-label]::before { content: attr(data-label); display: block; color: var(--faint); font-size: .8em }
}
</style>`;
