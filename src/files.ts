import { closeSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { InputError, fieldOf, messageOf } from './errors';

/** A reader sees the old file or the new one, never half of it. */
export function writeAtomically(path: string, content: string | Uint8Array): void {
  const draft = `${path}.${process.pid}.tmp`;
  try {
    const fd = openSync(draft, 'w');
    try {
      writeFileSync(fd, content);
      fsyncSync(fd);
    } finally {
      closeSync(fd);
    }
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}

export const toJson = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

const REMEDIES: Record<string, string> = {
  ENOENT: 'there is no such file or folder. Check the path.',
  EACCES: 'permission denied. Check its owner and mode.',
  EROFS: 'the file system is read-only. Choose another place.',
  EISDIR: 'it is a folder. Name a file.',
  ENOTDIR: 'part of the path is a file, not a folder. Check the path.',
  EEXIST: 'a file of that name is in the way. Choose another name.',
  ENOSPC: 'the disk is full. Free some space.',
};

/** Runs a file operation on a path that the user named, and words its failure for them. */
export function atPath<T>(path: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`${path}: ${REMEDIES[String(fieldOf(error, 'code'))] ?? messageOf(error)}`);
  }
}
