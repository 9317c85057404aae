import { WRAP_TIMEOUT_MS, check, expectCounterCleared, expectCounterWraps, expectIdleCounter } from '../kit';

const source = 'Part 2 §3.27';

check(
  { id: 'coin.counter-idle', level: 'required', source, rule: 'Polling neither consumes nor invents events.' },
  (context) => expectIdleCounter(context, context.coin),
);

check(
  {
    id: 'coin.counter-reset',
    level: 'required',
    source,
    rule: 'The event counter and the buffer are zero after a reset.',
  },
  (context) => expectCounterCleared(context, context.coin, (isRetry) => context.coin.reset(isRetry)),
);

check(
  {
    id: 'coin.counter-power-loss',
    level: 'required',
    source,
    rule: 'The event counter and the buffer are zero after power loss.',
    lines: ['powerCut', ['coin', 'coinReturn']],
  },
  (context) => expectCounterCleared(context, context.coin, (isRetry) => context.coin.cyclePower(isRetry)),
);

check(
  {
    id: 'coin.counter-wrap',
    level: 'required',
    source,
    rule: 'The event counter goes from 255 to 1.',
    lines: [['coinReturn', 'coin']],
    automatic: true,
    timeoutMs: WRAP_TIMEOUT_MS,
  },
  (context) => expectCounterWraps(context, context.coin),
);
