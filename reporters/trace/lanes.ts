import { type Bytes, byteAt, toNumber } from '../../src/protocol/bytes';
import { BillDetail, type BufferedEvent, counterSteps, decodeEvents } from '../../src/protocol/events';
import { Header, ReplyHeader } from '../../src/protocol/headers';
import { decodeHopperStatus } from '../../src/protocol/hopper';
import { printable } from '../../src/text';
import type { Episode } from './read';
import type { Exchange, Step } from './steps';

export interface Mark {
  readonly t: number;
  readonly label?: string;
  /** A request that got no reply. */
  readonly unanswered?: boolean;
}

/** One row of a timeline. Times count from the start of the check. */
export type Lane = { readonly name: string } & (
  | { readonly kind: 'polls' | 'commands' | 'events'; readonly marks: Mark[] }
  | { readonly kind: 'line'; readonly spans: { from: number; to: number }[] }
  | { readonly kind: 'counter'; readonly readings: { t: number; value: number }[] }
);

export const hasTimeline = (id: string): boolean => /\.watchdog-|^hopper\.stop-|power-loss/.test(id);

const EVENT_POLLS: readonly number[] = [Header.ReadBufferedCreditOrErrorCodes, Header.ReadBufferedBillEvents];
const POLLS: readonly number[] = [...EVENT_POLLS, Header.RequestHopperStatus];
const LANDMARKS: Readonly<Record<number, string>> = {
  [Header.DispenseHopperCoins]: 'dispense',
  [Header.EmergencyStop]: 'stop',
  [Header.ResetDevice]: 'reset',
  [Header.RouteBill]: 'route',
};
const COUNTERS = ['Event counter', 'Master inhibit', 'Remaining', 'Paid', 'Unpaid', 'Dispense count'] as const;
type Readings = Partial<Record<(typeof COUNTERS)[number], number>>;

interface Answer {
  readonly t: number;
  readonly header: number;
  readonly data: Bytes;
}

function answerOf({ request, replies: [reply] }: Exchange): Answer[] {
  const frame = reply?.message.valid ? reply.message.frame : undefined;
  if (!reply || !request.frame || frame?.header !== ReplyHeader.Ack || frame.data.length === 0) return [];
  return [{ t: reply.t, header: request.frame.header, data: frame.data.map((byte) => byte ?? 0) }];
}

function readingsOf({ header, data }: Answer): Readings {
  if (EVENT_POLLS.includes(header)) return { 'Event counter': byteAt(data, 0) };
  if (header === Header.RequestMasterInhibitStatus) return { 'Master inhibit': byteAt(data, 0) & 1 ? 0 : 1 };
  if (header === Header.RequestHopperDispenseCount) return { 'Dispense count': toNumber(data.slice(0, 4)) };
  if (header !== Header.RequestHopperStatus || data.length < 4) return {};
  const { counter, remaining, paid, unpaid } = decodeHopperStatus(data);
  return { 'Event counter': counter, Remaining: remaining, Paid: paid, Unpaid: unpaid };
}

function eventLabel(header: number, [type, detail]: BufferedEvent): string {
  if (header === Header.ReadBufferedCreditOrErrorCodes) return type ? 'credit' : `error ${detail}`;
  if (type) return detail === BillDetail.Stacked ? 'credit' : 'escrow';
  return detail ? `event ${detail}` : 'inhibit';
}

/** The newest event of each poll that found the counter higher than the poll before. */
function reportedEvents(answers: readonly Answer[]): Mark[] {
  const polls = answers.filter(({ header }) => EVENT_POLLS.includes(header));
  return polls.flatMap(({ t, header, data }, index) => {
    const { counter, events } = decodeEvents(data);
    const before = polls[index - 1]?.data[0] ?? counter;
    return counter && counterSteps(before, counter) && events[0] ? [{ t, label: eventLabel(header, events[0]) }] : [];
  });
}

function lineLanes({ start, end, entries }: Episode): Lane[] {
  const lines = new Map<string, { from: number; to: number }[]>();
  const held = new Set<string>();
  for (const entry of entries) {
    if (entry.kind !== 'line') continue;
    const spans = lines.get(entry.line) ?? [];
    lines.set(entry.line, spans);
    const last = spans.at(-1);
    if (entry.active && !held.has(entry.line)) {
      spans.push({ from: entry.t - start, to: end - start });
      held.add(entry.line);
    } else if (!entry.active && held.delete(entry.line) && last) last.to = entry.until - start;
  }
  return [...lines].map(([line, spans]) => ({ kind: 'line', name: `Rig: ${printable(line)}`, spans }));
}

const isEmpty = (lane: Lane): boolean =>
  (lane.kind === 'line' ? lane.spans : lane.kind === 'counter' ? lane.readings : lane.marks).length === 0;

export function lanesOf(episode: Episode, steps: readonly Step[]): Lane[] {
  const exchanges = steps.filter((step) => step.kind === 'exchange');
  const isPoll = ({ request }: Exchange): boolean => request.valid && POLLS.includes(request.frame?.header ?? -1);
  const mark = ({ t, request, replies }: Exchange): Mark => ({
    t,
    label: LANDMARKS[request.frame?.header ?? -1],
    unanswered: replies.length === 0,
  });
  const answers = exchanges.flatMap(answerOf);
  const readings = answers.map((answer) => ({ t: answer.t, values: readingsOf(answer) }));
  const coins = episode.entries.filter(({ kind }) => kind === 'coin').map(({ t }) => ({ t: t - episode.start }));
  const lanes: Lane[] = [
    { kind: 'polls', name: 'Polls', marks: exchanges.filter(isPoll).map(mark) },
    {
      kind: 'commands',
      name: exchanges.some(isPoll) ? 'Other commands' : 'Commands',
      marks: exchanges.filter((each) => !isPoll(each)).map(mark),
    },
    ...lineLanes(episode),
    { kind: 'events', name: 'Rig: coins seen', marks: coins },
    { kind: 'events', name: 'Events reported', marks: reportedEvents(answers) },
    ...COUNTERS.map((name): Lane => ({
      kind: 'counter',
      name,
      readings: readings.flatMap(({ t, values: { [name]: value } }) => (value === undefined ? [] : [{ t, value }])),
    })),
  ];
  return lanes.filter((lane) => !isEmpty(lane));
}
