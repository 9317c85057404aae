export function compare(): number {
  throw new Error('unwritten');
}
