export function report(): number {
  throw new Error('unwritten');
}
