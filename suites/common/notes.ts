import {
  type BillValidator,
  type BufferedEvent,
  type CheckContext,
  Header,
  type Passage,
  wasTaken,
} from '../../src/check';

/** Whether some events are one of a kind for the note that is fed, under any of the types that hold it. */
export async function isSingle(
  bill: BillValidator,
  position = bill.position,
): Promise<(events: readonly BufferedEvent[], detail: number) => boolean> {
  const types = await bill.table.alike(position);
  return (events, detail) =>
    events.length === 1 && events.every(([type, code]) => types.includes(type) && code === detail);
}

export async function keepMode({ bill, putBack }: CheckContext): Promise<void> {
  putBack('the bill operating mode', { header: Header.ModifyBillOperatingMode, data: [await bill.mode()] });
}

/** Has a note taken with escrow on or off. It is a failure if none is, twice, while notes are taken the other way. */
export async function expectTakenWithEscrow(
  { bill, observe }: CheckContext,
  on: boolean,
  position = bill.position,
): Promise<Passage> {
  for (let trials = 1; ; trials++) {
    const passage = await bill.feedWithEscrow(on, position);
    if (wasTaken(passage)) return passage;
    if (!wasTaken(await bill.feedWithEscrow(!on, position)))
      throw await bill.unexplainedRefusal(position, passage.events);
    await bill.empty();
    if (trials === 2)
      observe(`notes with escrow ${on ? 'on' : 'off'}`, bill.inWords(passage.events)).toSatisfy(false, 'acceptance');
  }
}
