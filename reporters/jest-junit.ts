import { createRequire } from 'node:module';

/** The typed door to jest-junit's tree builder. That is not its public interface, so its version is pinned. */

export interface JestCase {
  readonly ancestorTitles: readonly string[];
  readonly title: string;
  readonly status: 'passed' | 'failed' | 'pending' | 'error';
  readonly duration: number;
  readonly failureMessages: readonly string[];
}

export interface JestSuite {
  readonly testFilePath: string;
  readonly numPassingTests: number;
  readonly numFailingTests: number;
  readonly numPendingTests: number;
  readonly perfStats: { readonly start: number; readonly end: number };
  readonly testResults: readonly JestCase[];
}

export type Attributes = Record<string, string | number>;
type Head = { _attr: Attributes };
export type Case = { testcase: [Head, ...object[]] };
export type Tree = { testsuites: [Head, ...{ testsuite: [Head, ...Case[]] }[]] };

type Build = (report: { startTime: number; testResults: readonly JestSuite[] }, root: string, options: object) => Tree;

const build = createRequire(__filename)('jest-junit/utils/buildJsonResults') as Build;

/** Calling the builder and not the reporter keeps JEST_JUNIT_* and the user's package.json from steering it. */
export function buildTree(name: string, testResults: readonly JestSuite[]): Tree {
  return build({ startTime: 0, testResults }, '.', {
    suiteName: name,
    // Functions, because a template string would expand `$&` and `{title}` inside a rule's text.
    suiteNameTemplate: ({ title }: { title: string }) => title,
    classNameTemplate: ({ classname }: { classname: string }) => classname,
    titleTemplate: ({ title }: { title: string }) => title,
    filePathPrefix: '',
    // The builder runs any properties script that it finds, and no file can exist beneath a file.
    testSuitePropertiesDirectory: __filename,
    testSuitePropertiesFile: 'none',
    testCasePropertiesDirectory: __filename,
    testCasePropertiesFile: 'none',
  });
}
