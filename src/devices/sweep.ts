import { given } from '../errors';
import type { Reply } from '../link/reply';
import { probeData } from '../protocol/classes';
import type { Message } from '../protocol/envelope';
import { OVERHEAD } from '../protocol/frame';
import { headerLabel } from '../protocol/headers';
import { type Device, PATIENT_MS } from './device';
import { resync } from './resync';

/** Takes in the reply to a probe, or the silence, once no later reply can change it. */
type Settle = (reply: Reply) => Promise<void> | void;

interface Glimpsed {
  readonly probe: Message;
  readonly reply: Reply;
}

const isAlike = (one: Reply, other: Reply): boolean =>
  !one.echoLost && one.kind === other.kind && one.heard === other.heard;

export const probeOf = (header: number): Message => ({ header, data: probeData(header) });

/** Sends a probe with the full timeout, and so many times if it gets silence. */
export async function probePatiently(device: Device, { header, data }: Message, attempts: number): Promise<Reply> {
  let reply = await device.time.spend('rule', () => device.once(header, data));
  if (reply.kind === 'busy' || reply.kind === 'garbled') reply = await device.ask(header, data);
  for (let attempt = 1; attempt < attempts && reply.kind === 'silence'; attempt++)
    reply = await device.time.spend('rule', () => device.once(header, data, { waitMs: PATIENT_MS }));
  if (reply.kind !== 'silence' || (await device.isAlive())) return reply;
  // A late reply may have run into a probe, and left a receiver that has no timeout inside a frame.
  const again = (await resync(device)) ? await device.ask(header, data) : reply;
  given(
    again.kind !== 'silence' || (again !== reply && (await device.isAlive())),
    `The device fell silent altogether while header ${headerLabel(header)} was being tried; see link.unknown-header.`,
  );
  return again;
}

/**
 * Sends harmless probes that may well get no reply. A reply may take a second (Part 4 §1.1.22), but the probes share
 * that second: each gets only the device's usual time. A silence counts once the line has been in order for a second
 * after it, and a reply once it has come again after that. Anything out of order may be a late reply, whose owner is
 * then sought with the full timeout.
 */
export async function sweep(device: Device, probes: readonly Message[], settle: Settle): Promise<void> {
  if (probes.length === 0) return;
  const { time } = device;
  const usualPoll = await device.ask(device.pingHeader);
  const pending = [...probes];
  const answered: Glimpsed[] = [];
  let silent: Glimpsed[] = [];
  let waitMs = device.quickMs;
  const dueAt = ({ reply }: Glimpsed): number => reply.requestEnd.hi + PATIENT_MS + device.latencyMs;

  /** Undefined if something was out of order. */
  const glimpse = async ({ header, data }: Message): Promise<Reply | undefined> => {
    const [options, strays] = [{ waitMs, mayLoseEcho: true }, device.strayCount];
    let reply = await device.once(header, data, options);
    if (reply.kind === 'silence') {
      // Noise can lose one probe. A reply to the second may as well be late, with another behind it.
      reply = await device.once(header, data, options);
      if (reply.kind !== 'silence') return undefined;
    }
    // Only a device that is neither at work nor gone answers a poll at once.
    const isInOrder =
      reply.kind === 'silence'
        ? isAlike(await device.ping({ ...options, waitMs: device.promptMs }), usualPoll)
        : reply.frame !== undefined && reply.kind !== 'busy' && reply.beside.length < OVERHEAD;
    return isInOrder && !reply.echoLost && device.strayCount === strays ? reply : undefined;
  };
  /** Seeks the owner of what came between two moments, the latest probe first. Those before the owner are swept anew. */
  const seekOwner = async (from: number, to: number, probe?: Message): Promise<void> => {
    const isSuspect = (one: Glimpsed): boolean => dueAt(one) > from && one.reply.requestEnd.lo < to;
    const suspects = silent.filter(isSuspect).map((one) => one.probe);
    silent = silent.filter((one) => !isSuspect(one));
    await time.wait(PATIENT_MS);
    for (let suspect = probe ?? suspects.pop(); suspect; suspect = suspects.pop()) {
      const late = await probePatiently(device, suspect, 1);
      await settle(late);
      if (late.kind !== 'silence') break;
      // It may be a device that needs a pause after a header that it does not know.
      waitMs = Math.max(waitMs, device.promptMs);
    }
    pending.unshift(...suspects);
    waitMs = Math.max(waitMs, device.quickMs);
  };

  for (;;) {
    const [start, strays, probe] = [time.now(), device.strayCount, pending.shift()];
    if (probe) {
      const reply = await glimpse(probe);
      if (reply) (reply.frame ? answered : silent).push({ probe, reply });
      else await seekOwner(start, Infinity, probe);
      continue;
    }
    await time.waitUntil(Math.max(start, ...silent.map(dueAt)));
    if (device.strayCount > strays) {
      await seekOwner(start, Infinity);
      continue;
    }
    const first = answered.shift();
    if (!first) break;
    const { header, data } = first.probe;
    const { lo, hi } = first.reply.requestEnd;
    if (isAlike(await device.once(header, data, { waitMs, mayLoseEcho: true }), first.reply)) await settle(first.reply);
    else await seekOwner(lo, hi, first.probe);
  }
  for (const { reply } of silent) await settle(reply);
}
