// cctalk-hil run --simulate --profile azkoyen-x6 --suite examples/suite --only acme
import { check, given } from 'cctalk-hil';

/** The X6's own header. The guard lets it through because the profile lists it under "privateHeaders" as a read. */
const REQUEST_MODULES_INFORMATION = 96;
const ERROR_CODE = 50;

check(
  {
    id: 'acme.modules-healthy',
    level: 'declared',
    source: 'X6 manual §5.66',
    rule: 'The sensor and exit modules report no error, also after a reset.',
    devices: ['coin-acceptor'],
    headers: [REQUEST_MODULES_INFORMATION],
  },
  async ({ device, observe, measure }) => {
    await device.reset();

    const reply = await device.ask(REQUEST_MODULES_INFORMATION);

    given(reply.kind === 'data', 'Header 96 returned no data.');
    observe('data bytes', reply.data.length).toBe(51);
    observe('the error code', reply.data[ERROR_CODE] ?? -1).toBe(0);
    measure('reply time', reply.delay());
  },
);
