import { FAILSAFE_SCHEMA, loadAll, Type, YAMLException } from 'js-yaml';
import { invalidFile, lineAt } from './syntax.js';

/** Every other scalar stays a string until its key says what it is, so a password `007` is not 7. */
const SCHEMA = FAILSAFE_SCHEMA.extend({
  implicit: [
    new Type('tag:yaml.org,2002:null', {
      kind: 'scalar',
      resolve: (text: string) => /^(~|null|Null|NULL)$/.test(text),
      construct: () => null,
    }),
    new Type('tag:yaml.org,2002:merge', { kind: 'scalar', resolve: (text) => text === '<<' }),
  ],
});

const QUOTING = 'Quote a value that begins with a sign, and ${…} within brackets or braces';

function explain(file: string, text: string, error: unknown): Error {
  if (!(error instanceof YAMLException)) {
    return invalidFile(file, 'this is not YAML that can be read');
  }

  const noBreak = /:\u00a0|^ *\u00a0/m.exec(text)?.index;
  if (noBreak !== undefined) {
    return invalidFile(
      file,
      'this is not YAML: a no-break space stands for a space',
      lineAt(text, noBreak),
    );
  }

  // A reason is the parser's own words up to the first sign. After that it may quote the file.
  const reason = /^[a-z ,;-]*/i.exec(error.reason)![0].trim();
  const advice = /alias|tag|flow/.test(reason) ? `. ${QUOTING}` : '';
  return invalidFile(file, `this is not YAML: ${reason}${advice}`, error.mark.line + 1);
}

export function parseYaml(file: string, text: string): unknown {
  let documents: unknown[];
  try {
    documents = loadAll(text, null, { schema: SCHEMA }).filter((document) => document !== null);
  } catch (error) {
    throw explain(file, text, error);
  }

  if (documents.length > 1) throw invalidFile(file, 'there is more than one YAML document');
  return documents[0];
}
