import { render } from 'preact-render-to-string';
import type { RunRecord } from '../../src/record/schema';

export const overviewHtml = (columns: readonly { href: string; record: RunRecord }[]): string =>
  render(
    <p>
      {columns.map(({ href, record }) => (
        <a href={href}>{record.status}</a>
      ))}
    </p>,
  );
