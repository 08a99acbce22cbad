import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { run, temporaryFolder } from '../../support/processes';

/** Runs promtool in a folder of these files, expects it to succeed, and gives its output. */
export async function promtool(args, files) {
  const cwd = temporaryFolder();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);

  const { code, stdout, stderr } = await run('promtool', args, { cwd });
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

/** Of series with a sample a minute: just these alerts fire at `minute`, told apart by `by`. */
export function expectFiring(rules, input_series, { minute, by }, labelSets) {
  const firing = {
    expr: `count by (${by}) (ALERTS{alertstate="firing"})`,
    eval_time: `${minute}m`,
    exp_samples: labelSets.map((labels) => ({ labels, value: 1 })),
  };
  const tests = [{ interval: '1m', input_series, promql_expr_test: [firing] }];

  return promtool(['test', 'rules', 'test.yml'], {
    'rules.yml': rules,
    'test.yml': JSON.stringify({ rule_files: ['rules.yml'], tests }),
  });
}
