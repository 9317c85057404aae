import { VERDICTS } from '../../src/record/terms';

/** Only on screen, so that a printed report has every check whatever the filter says. A link still opens its check. */
const FILTERS = VERDICTS.map(
  (verdict) =>
    `#checks:has(#show-${verdict}:checked) :is(.check:not(.${verdict}, :target), .suite:not(:has(.check.${verdict}, :target)))`,
).join(',\n');

/** Escapes all but plain letters, so that no text can end the string or the style element. */
const cssString = (text: string): string =>
  `"${text.replace(/[^\w .,:]/gu, (char) => `\\${(char.codePointAt(0) ?? 0).toString(16).padStart(6, '0')} `)}"`;

export const pageMargins = (title: string, warning: string, wide: boolean): string => `
@page {
  size: A4 ${wide ? 'landscape' : 'portrait'}; margin: 16mm 14mm;
  @top-center { content: ${cssString(warning)}; font: bold 8pt sans-serif; color: #5b3a9e; }
  @bottom-left { content: ${cssString(title.slice(0, 110))}; font: 7pt sans-serif; color: #59636e; }
  @bottom-right { content: "Page " counter(page) " of " counter(pages); font: 7pt sans-serif; color: #59636e; }
}
`;

export const STYLE = `
:root { --ink: #1c2430; --soft: #59636e; --line: #d9dee4; --wash: #f4f6f8; --blue: #24578f; --violet: #5b3a9e;
  --green: #1a6b3a; --red: #b3261e; --amber: #8a5a00; font-size: 14px; color-scheme: light; }
* { box-sizing: border-box; print-color-adjust: exact; -webkit-print-color-adjust: exact; }
body { max-width: 66rem; margin: 0 auto; padding: 1.4rem 2rem 3rem; color: var(--ink); background: #fff;
  font: 1rem/1.45 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; overflow-wrap: break-word; }
body.wide { max-width: 100rem; }
h1 { font-size: 1.8rem; line-height: 1.2; margin: .1rem 0 .2rem; overflow-wrap: anywhere; }
h2 { font-size: 1.2rem; margin: 1.5rem 0 .4rem; padding-bottom: .2rem; border-bottom: 2px solid var(--ink); }
h3 { font-size: 1.03rem; margin: 1.1rem 0 .3rem; }
h2, h3, summary, .lead { break-after: avoid; }
p, ul { margin: .3rem 0; }
ul { padding-left: 1.2rem; }
a { color: var(--blue); text-decoration: none; }
a:hover { text-decoration: underline; }
code { font: .92em ui-monospace, Consolas, Menlo, monospace; }
.soft, figcaption, dt, .check summary { color: var(--soft); }
.small, figcaption { font-size: .86rem; }
.prose { white-space: pre-line; }
.finding { font-size: .92rem; font-weight: 600; }
.finding::first-letter, .reason::first-letter { text-transform: uppercase; }
.clause { display: inline-block; }
.kicker { color: var(--soft); font-weight: 600; margin: 0; }
nav { display: flex; flex-wrap: wrap; gap: .2rem 1.4rem; margin-top: 1.2rem; }

.pass, .conformant, .inside { --tone: var(--green); --tint: #e6f4ea; }
.fail, .nonconformant, .outside { --tone: var(--red); --tint: #fcebea; }
.warn, .incomplete, .partial, .inconclusive, .unclear { --tone: var(--amber); --tint: #fdf3dc; }
.skipped, .not-applicable { --tone: var(--soft); --tint: #eef0f3; }
.error, .simulated { --tone: var(--violet); --tint: #f0ebfa; }
.badge { display: inline-block; min-width: 3.6rem; padding: .05rem .45rem; border: 1px solid var(--tone);
  border-radius: 3px; color: var(--tone); background: var(--tint); font-size: .78rem; font-weight: 700;
  text-align: center; text-transform: uppercase; white-space: nowrap; }
.badge.fail, .badge.error, .badge.nonconformant { background: var(--tone); color: #fff; }
.badge.inconclusive, .badge.partial { background: none; }
.badge.not-applicable { background: none; border-color: var(--line); font-weight: 400; }
.notice, .status { margin: .6rem 0; padding: .45rem .9rem; border-left: 5px solid var(--tone); background: var(--tint); }
.notice b, .status strong { color: var(--tone); }
.status { display: flex; flex-wrap: wrap; align-items: center; gap: .2rem 1.4rem; padding: .7rem .9rem; }
.status strong { font-size: 1.7rem; }
.status div { flex: 1 1 22rem; }
.watermark { display: none; }

.facts { margin: .4rem 0; }
.facts div { display: grid; grid-template-columns: 11rem 1fr; gap: .6rem; padding: .1rem 0; break-inside: avoid; }
.facts.columns { columns: 22rem 2; }
dd { margin: 0; white-space: pre-wrap; overflow-wrap: anywhere; }
table { width: 100%; border-collapse: collapse; margin: .3rem 0; }
th { color: var(--soft); font-size: .86rem; font-weight: 600; text-align: left; }
th, td { padding: .3rem .7rem .3rem 0; border-bottom: 1px solid var(--line); vertical-align: top; }
td { overflow-wrap: anywhere; }
tr, figure, .status, .notice { break-inside: avoid; }
td.verdict { width: 1%; white-space: nowrap; }
td.aside { width: 27%; text-align: right; padding-right: 0; }
.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
.untested td:first-child { width: 55%; }
.untested a { display: inline-block; margin-right: .8rem; }
.headers { columns: 18rem 3; list-style: none; padding: 0; }

fieldset { position: sticky; top: 0; z-index: 1; display: flex; flex-wrap: wrap; gap: .3rem 1.1rem; margin: 0;
  padding: .5rem 0; border: 0; border-bottom: 1px solid var(--line); background: #fff; }
label, summary { cursor: pointer; }
.check { margin: .5rem 0; padding: .3rem 0 .3rem .8rem; border-left: 3px solid var(--tone); scroll-margin-top: 3.5rem; }
.check:target { outline: 2px solid var(--tint); outline-offset: 3px; }
.check header { break-inside: avoid; }
.check header:not(:last-child) { break-after: avoid; }
.check h4 { display: flex; flex-wrap: wrap; align-items: baseline; gap: .1rem .6rem; margin: 0; font-size: 1rem; }
.check h4 .soft { margin-left: auto; font-weight: 400; }
.check p { margin: .15rem 0; }
.check .reason { color: var(--tone); }
.check table, .check ul { font-size: .9rem; }
.check :is(th, td) { padding-block: .15rem; }
.observations, .measurements, .frames { table-layout: fixed; }
.observations th:first-child { width: 34%; }
.observations th:last-child { width: 3rem; padding-right: 0; }
.observations .broken { color: var(--red); font-weight: 600; }
.measurements td { vertical-align: middle; }
.measurements td:nth-child(2) { width: 18%; }
.measurements td:nth-child(3) { width: 31%; }
.measurements td:last-child { width: 30%; padding-right: 0; }
.check summary { font-size: .86rem; margin-top: .2rem; }
.check .frames { font-size: .82rem; }
.frames th:first-child { width: 4.6rem; }
.frames code { display: block; color: var(--soft); }
.frames .event td { background: var(--wash); }
.frames .gap td { color: var(--soft); font-style: italic; }
.times { font-size: .9rem; }
.times :is(th, td) { padding-block: 0; vertical-align: middle; }
.times .plot { width: 34%; padding: 0; }
.matrix { table-layout: fixed; max-width: calc(20rem + var(--runs) * 22rem); }
.matrix td { padding-block: .2rem; }
.matrix thead td { width: 20rem; }
.matrix thead th { color: var(--ink); vertical-align: bottom; }
.matrix .group th { padding-top: 1rem; border-bottom: 2px solid var(--ink); color: var(--ink); font-size: 1rem; }
.matrix .group { break-after: avoid; }
.matrix .differs { background: #fffbea; }

figure { margin: .5rem 0; }
svg { display: block; width: 100%; overflow: visible; font-size: 10px; }
svg text { fill: var(--ink); }
svg text.soft { fill: var(--soft); }
svg .mid { text-anchor: middle; }
svg path { fill: none; }
svg circle, svg rect { fill: var(--blue); }
svg .late { fill: #d9962b; }
svg .grid { stroke: var(--line); stroke-width: .7; }
svg .sent, svg .level { stroke: var(--blue); }
svg .unanswered { stroke: var(--red); stroke-width: 1.4; }
svg .pause { fill: #fdf3dc; }
svg .held { fill: #d9962b; }
svg .read { stroke: var(--blue); stroke-width: 3; stroke-linecap: round; }
svg .coin { stroke: var(--green); stroke-width: 7; stroke-linecap: round; }
svg .coin.other { stroke: var(--soft); stroke-width: 6; stroke-linecap: square; }
svg .spread { stroke: #8fb0d4; stroke-width: 3; stroke-linecap: round; }
svg .track { fill: #eef0f3; }
svg .allowed { fill: #cfe9d7; }
svg .limit { stroke: var(--soft); }
svg .whisker { stroke: var(--tone); stroke-width: 1.4; }
svg.bar circle { fill: var(--tone); }
svg .end { text-anchor: end; }
svg .cell { fill: var(--paint, var(--tone)); }
svg .change { stroke: var(--ink); stroke-width: .8; }
svg .change:not(.firmware) { stroke-dasharray: 2 2; }
svg .bound { stroke: var(--red); stroke-dasharray: 5 3; }
svg .error-bars { stroke: var(--tone); opacity: .45; }
svg .dots { stroke: var(--tone); stroke-linecap: round; }
.strips text { font-family: ui-monospace, Consolas, Menlo, monospace; font-size: 9.5px; }
:is(.cell, .swatch):is(.pass, .conformant) { --paint: #7dbb93; }
:is(.cell, .swatch):is(.warn, .incomplete) { --paint: #e2a63b; }
:is(.cell, .swatch).inconclusive { --paint: #4f8fcf; }
:is(.cell, .swatch):is(.skipped, .not-applicable) { --paint: #aab2bb; }
.swatch { margin-right: 1rem; padding-left: .3rem; border-left: .8rem solid var(--paint, var(--tone)); }
.trends { display: grid; grid-template-columns: repeat(auto-fill, minmax(24rem, 1fr)); gap: 0 1.5rem; }

@media screen {
  ${FILTERS} { display: none; }
  .paper { display: none; }
  .matrix { min-width: calc(20rem + var(--runs) * 11rem); }
  .matrix thead { position: sticky; top: 0; background: #fff; }
}
@media screen and (max-width: 600px) {
  body { padding: 1rem; }
  .facts div { grid-template-columns: 8.5rem 1fr; }
}
@media print {
  :root { font-size: 11px; }
  body, body.wide { max-width: none; padding: 0; }
  nav, fieldset, details:not([open], .more) { display: none; }
  a { color: inherit; }
  .matrix .badge { white-space: normal; }
  #checks { break-before: page; }
  #key, .check:has(.timeline):not(:has(details[open])) { break-inside: avoid; }
  .check:target { outline: none; }
  .not-run { margin: .4rem 0; color: var(--soft); font-size: .86rem; }
  .not-run::first-letter { text-transform: uppercase; }
  .not-run .check, .not-run .check :is(header, h4) { display: inline; margin: 0; padding: 0; border: 0; font: inherit; }
  .not-run .check > :not(header), .not-run header > :not(h4), .not-run h4 > :not(code) { display: none; }
  .not-run code { display: inline-block; margin-right: .7rem; }
  /* Not every browser prints page margins, but all repeat a fixed element on each page. */
  .watermark { display: block; position: fixed; top: 42%; left: 0; width: 100%; color: #5b3a9e12;
    font-size: 72pt; font-weight: 700; text-align: center; transform: rotate(-30deg); }
}
`;
