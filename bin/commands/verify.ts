export function verify(): number {
  throw new Error('unwritten');
}
