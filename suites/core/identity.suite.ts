import {
  BILL_ACCEPTOR_CATEGORY,
  CLASSES,
  COMMANDS,
  type CheckContext,
  Header,
  IDENTITY_TEXT,
  type Reply,
  TEXT_HEADERS,
  check,
  decodeDate,
  fits,
  given,
  headerLabel,
  isPrintableAscii,
  lengthsInWords,
  matchesText,
  notApplicable,
  quoted,
  succeeded,
  toText,
} from '../kit';

/** Part 3 Table 6 registers this short name, though Table 8 asks for three characters. */
const TWO_LETTER_MAKER = 'IL';

async function textReplies({ device, survey }: CheckContext): Promise<Reply[]> {
  const replies: Reply[] = [];
  for (const header of await survey.answered(TEXT_HEADERS.filter((text) => survey.harmlessHeaders.includes(text))))
    replies.push(await device.ask(header));
  given(replies.some(succeeded), 'The device answers none of the headers that return text.');
  return replies.filter(succeeded);
}

check(
  {
    id: 'core.category',
    level: 'required',
    source: 'Part 3 Table 1',
    rule: 'The equipment category is the one for this class of device.',
  },
  async ({ device, profile, observe, advise }) => {
    const category = await device.text(Header.RequestEquipmentCategoryId);

    // The specification's own worked example departs from its table (Part 3 Appendix 16).
    const followsExample = profile.class === 'bill-validator' && category === BILL_ACCEPTOR_CATEGORY;
    (followsExample ? advise : observe)('the category', category).toBe(CLASSES[profile.class].category);
  },
);

check(
  {
    id: 'core.identity',
    level: 'declared',
    source: 'The product manual',
    rule: 'Maker, product, build, software and comms revision are as the profile declares.',
    declares: ['identity'],
  },
  async ({ device, profile, audit, part }) => {
    for (const field of ['manufacturer', 'product', 'build', 'software', 'commsRevision'] as const) {
      const allowed = profile.identity[field];
      if (allowed === undefined) continue;
      await part(async () => {
        const text =
          field === 'commsRevision'
            ? (await device.read(Header.RequestCommsRevision, [], 1)).join('.')
            : await device.text(IDENTITY_TEXT[field]);
        audit(field, text).toSatisfy(matchesText(allowed, text), [allowed].flat().map(quoted).join(' or '));
      });
    }
  },
);

check(
  {
    id: 'core.text-lengths',
    level: 'required',
    source: 'Part 3 Table 8',
    rule: 'Text replies have permitted lengths.',
    since: '4.7',
  },
  async (context) => {
    for (const reply of await textReplies(context)) {
      const lengths = COMMANDS.get(reply.header)?.reply ?? [0, 255];
      const isRegistered = reply.header === Header.RequestManufacturerId && toText(reply.data) === TWO_LETTER_MAKER;
      context
        .audit(`header ${headerLabel(reply.header)}`, reply)
        .toSatisfy(fits(reply.data.length, lengths) || isRegistered, lengthsInWords(lengths));
    }
  },
);

check(
  {
    id: 'core.text-ascii',
    level: 'required',
    source: 'Part 1 §9',
    rule: 'Identity text is printable ASCII, with no terminator.',
  },
  async (context) => {
    for (const reply of await textReplies(context)) {
      context
        .audit(`header ${headerLabel(reply.header)}`, reply)
        .toSatisfy(isPrintableAscii(reply.data), 'printable ASCII only');
    }
  },
);

check(
  {
    id: 'core.dates',
    level: 'required',
    source: 'Part 2 §3.58, §3.59, §3.83',
    rule: 'The creation and modification dates are real dates.',
  },
  async ({ device, survey, audit, advise, part }) => {
    const headers: number[] = [];
    for (const header of [Header.RequestBaseYear, Header.RequestCreationDate, Header.RequestLastModificationDate])
      if (await survey.has(header)) headers.push(header);
    if (headers.length === 0) throw notApplicable('The device has none of headers 196, 195 and 170.');

    const text = headers.includes(Header.RequestBaseYear)
      ? await part(() => device.text(Header.RequestBaseYear))
      : undefined;
    const baseYear = text?.match(/^\d{4}$/)?.[0];
    if (text !== undefined) audit('the base year', text).toSatisfy(baseYear !== undefined, 'four digits');

    const dates: string[] = [];
    for (const header of headers.filter((other) => other !== Header.RequestBaseYear)) {
      const data = await part(() => device.read(header));
      if (!data) continue;
      const { day, month, years } = decodeDate(data);
      // With no base year, any year may be a leap year.
      const date = new Date(Date.UTC(baseYear === undefined ? 2000 : Number(baseYear) + years, month - 1, day));
      const shown = [baseYear === undefined ? years : Number(baseYear) + years, month, day]
        .map((field) => String(field).padStart(2, '0'))
        .join('-');
      audit(`header ${headerLabel(header)}`, shown).toSatisfy(
        date.getUTCMonth() === month - 1 && date.getUTCDate() === day,
        'a real date',
      );
      dates.push(shown);
    }
    const [created, modified] = dates;
    if (created && modified)
      advise('the modification date', modified).toSatisfy(modified >= created, `${created} or later`);
  },
);
