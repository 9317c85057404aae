// Apart from the schema, whose library takes longer to load than all the rest of `--help` or `decode`.
export const LEVELS = ['required', 'recommended', 'declared'] as const;
export const VERDICTS = ['pass', 'warn', 'fail', 'inconclusive', 'skipped', 'not-applicable', 'error'] as const;
export const STATUSES = ['conformant', 'nonconformant', 'incomplete'] as const;
