#!/usr/bin/env node
import { Command, CommanderError, Option } from 'commander';
import { BenchError, InputError, Interrupted, messageOf } from '../src/errors';
import { VERSION } from '../src/package';
import { Exit, exitCodeOfSignal } from '../src/record/verdicts';
import { printableLines } from '../src/text';

const program = new Command('cctalk-hil')
  .description('Holds ccTalk coin acceptors, bill validators and hoppers to the specification.')
  .version(VERSION)
  .showHelpAfterError('Add --help for the usage.')
  .configureOutput({ outputError: (text, write) => write(printableLines(text)) })
  .addHelpText('after', '\nExample:\n  cctalk-hil run --simulate --profile azkoyen-x6')
  .exitOverride();

const OPTIONS = {
  profile: new Option('--profile <id|file...>', 'a shipped profile or a file; add @N for its address'),
  address: new Option('--address <n...>', "the device's address, once for each profile"),
  port: new Option('--port <port>', 'a device path, tcp://host:port or rfc2217://host:port'),
  baud: new Option('--baud <rate>', "the port's rate (default: the bench's, the profile's, or 9600)"),
  bench: new Option('--bench <id|file>', "a bench file: the port and the rig's lines"),
  simulate: new Option('--simulate', 'use twins, in virtual time').conflicts(['port', 'bench']),
  fault: new Option('--fault <id...>', 'plant a fault in the twins; selftest lists them'),
  allow: new Option('--allow <hazard...>', 'allow payout, memory or irreversible'),
  maxCoins: new Option('--max-coins <n>', 'the most coins that may be paid (default: 100)'),
  cipher: new Option('--cipher <module>', "the maker's secret algorithms, or stand-in for the twins'"),
  suite: new Option('--suite <dir...>', 'a folder of your own checks'),
  out: new Option('--out <dir>', 'where the reports go (default: a new dated folder under reports/)'),
  sign: new Option('--sign <key>', 'sign each manifest with this Ed25519 private key, in PEM'),
  json: new Option('--json', 'print JSON'),
};

const ONE_ADDRESS = new Option('--address <n>', "the device's address (default: found by a search)");

/** The same option with one value each time that it is given, so that it cannot swallow a command's arguments. */
const oneAtATime = ({ flags, description }: Option): Option =>
  new Option(flags.replace('...', ''), description).argParser((value, earlier: string[] | undefined) => [
    ...(earlier ?? []),
    value,
  ]);

/** Each command is loaded only when it is run, which keeps --help quick. */
function command<Args extends unknown[]>(
  usage: string,
  description: string,
  example: string,
  options: (Option | keyof typeof OPTIONS)[],
  load: () => Promise<(...args: Args) => Promise<number> | number>,
): void {
  const added = program
    .command(usage)
    .description(description)
    .addHelpText('after', `\nExample:\n  cctalk-hil ${example}`);
  for (const option of options) added.addOption(typeof option === 'string' ? OPTIONS[option] : option);
  added.action(async (...args: unknown[]) => void (process.exitCode = await (await load())(...(args as Args))));
}

command(
  'run',
  'run the checks, and write the reports',
  'run --profile generic-hopper --port /dev/ttyUSB0 --allow payout',
  [
    'profile',
    'port',
    'baud',
    'bench',
    'simulate',
    'fault',
    'address',
    new Option('--only <prefix...>', 'run only the checks whose ids start so'),
    new Option('--skip <prefix...>', 'leave out the checks whose ids start so'),
    'allow',
    'maxCoins',
    new Option('--waivers <file>', 'known findings that do not fail the run'),
    'cipher',
    'suite',
    new Option('--certify', 'exit 4 unless every required check is decided').conflicts([
      'only',
      'skip',
      'waivers',
      'simulate',
    ]),
    new Option('--resume <dir>', "add what is still undecided to the record in a device's folder").conflicts('out'),
    'out',
    'sign',
  ],
  async () => (await import('./commands/run')).run,
);

command(
  'list',
  'list the checks, and why one would not apply',
  'list --profile azkoyen-x6',
  [new Option('--profile <id|file>', 'only the checks for this device'), 'suite', 'json'],
  async () => (await import('./commands/list')).list,
);

command(
  'simulate',
  'serve twins in real time, for any ccTalk host, and work them by typed commands',
  'simulate --profile azkoyen-x6 --link ./tty',
  [
    'profile',
    'fault',
    'address',
    'cipher',
    new Option('--link <path>', 'make a symbolic link to the pseudo-terminal'),
    new Option('--listen <port>', 'serve on this loopback TCP port instead; 0 is any that is free').conflicts('link'),
    new Option('--write-bench <file>', 'write a bench file that works every line of the twins'),
  ],
  async () => (await import('./commands/simulate')).simulate,
);

command(
  'selftest',
  'plant every fault, and show that its checks catch it',
  'selftest',
  [],
  async () => (await import('./commands/selftest')).selftest,
);

command(
  'doctor',
  'walk through the bench, and stop at the first thing wrong',
  'doctor --bench bench.json',
  [
    'port',
    'baud',
    'bench',
    'profile',
    'address',
    new Option('--allow <hazard...>', 'allow payout, to try the exit sensor with three coins'),
    'cipher',
  ],
  async () => (await import('./commands/doctor')).doctor,
);

command(
  'scan',
  'list the serial ports, or find the devices on one',
  'scan --port /dev/ttyUSB0',
  ['port', 'baud', 'bench', 'cipher', 'json'],
  async () => (await import('./commands/scan')).scan,
);

command(
  'init',
  'interview a device, and write a draft profile',
  'init --port /dev/ttyUSB0 --out my-device.json',
  [
    'port',
    'baud',
    'bench',
    oneAtATime(ONE_ADDRESS),
    new Option('--class <class>', 'coin-acceptor, bill-validator or hopper, for a device with a category of its own'),
    'cipher',
    new Option('--out <file>', 'the file to write (default: named after the device)'),
  ],
  async () => (await import('./commands/init')).init,
);

command(
  'send <command> [bytes...]',
  'send one command, by name or number, and show the reply; numbers are decimal or 0x hex',
  'send --port /dev/ttyUSB0 request-coin-id 1',
  ['port', 'baud', 'bench', ...[OPTIONS.profile, ONE_ADDRESS, OPTIONS.allow].map(oneAtATime), 'maxCoins', 'cipher'],
  async () => (await import('./commands/send')).send,
);

command(
  'soak',
  'poll nose to tail, and report what goes wrong',
  'soak --profile azkoyen-x6 --port /dev/ttyUSB0 --duration 8h',
  [
    'profile',
    'port',
    'baud',
    'bench',
    'simulate',
    'fault',
    'address',
    new Option('--count <n>', 'so many exchanges in all').conflicts('duration'),
    new Option('--duration <time>', 'for this long, such as 90s, 20m or 8h'),
    new Option('--header <name|number>', 'the harmless read to send (default: Simple poll)'),
    new Option(
      '--late <time>',
      "a reply later than this is late (default: the profile's time, or 10ms for Simple poll and 1s for the rest)",
    ),
    new Option('--power-every <time>', 'cycle power at this interval'),
    new Option('--reset-every <time>', 'pulse the reset line at this interval'),
    'cipher',
    'out',
    'sign',
  ],
  async () => (await import('./commands/soak')).soak,
);

command(
  'decode <file>',
  'explain logged or pasted traffic; - reads standard input',
  'decode customer.log',
  ['json', new Option('--summary', 'print only the summary of each device')],
  async () => (await import('./commands/decode')).decode,
);

command(
  'report <dir...>',
  "draw reports again from records; several give an overview, and a device's history",
  'report reports/*/',
  [new Option('--out <dir>', 'where the overview goes'), 'sign'],
  async () => (await import('./commands/report')).report,
);

command(
  'compare <old> <new>',
  'show what changed between two runs; exit 1 on a regression',
  'compare last-week/azkoyen-x6 today/azkoyen-x6 --format markdown',
  [
    new Option('--format <format>', 'text, markdown or json (default: text)'),
    new Option('--strict', 'exit 1 on a changed reply too'),
    new Option('--json', 'the same as --format json').implies({ format: 'json' }),
    new Option('--markdown', 'the same as --format markdown').implies({ format: 'markdown' }),
  ],
  async () => (await import('./commands/compare')).compare,
);

command(
  'certificate <dir>',
  "sum up a device folder's record in a PDF to hand over",
  'certificate today/azkoyen-x6 --lab "Acme test lab" --sign signing.pem',
  [new Option('--lab <text>', 'where the device was tested'), new Option('--tester <text>', 'who tested it'), 'sign'],
  async () => (await import('./commands/certificate')).certificate,
);

command(
  'verify <dir>',
  "check a device folder's hashes and signature; exit 1 if it was altered",
  'verify today/azkoyen-x6 --key public.pem',
  [new Option('--key <file>', "the signer's Ed25519 public key, in PEM")],
  async () => (await import('./commands/verify')).verify,
);

function exitCodeOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? Exit.Ok : Exit.BadInput;
  const isKnown = error instanceof InputError || error instanceof BenchError || error instanceof Interrupted;
  process.stderr.write(`${isKnown ? '' : 'cctalk-hil could not go on: '}${printableLines(messageOf(error))}\n`);
  if (error instanceof Interrupted) return exitCodeOfSignal(error.signal);
  return error instanceof InputError ? Exit.BadInput : Exit.Bench;
}

// A reader that has gone, such as `head`, must not end a run before it has cleaned up.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

void program
  .parseAsync()
  .catch((error: unknown) => void (process.exitCode = exitCodeOf(error)))
  .then(() => {
    // A user's suite or cipher module may have left a timer running.
    process.stdout.write('', () => process.stderr.write('', () => process.exit()));
  });
