// Changes to a JSON file that leave every other byte of it alone. The text is known to be valid.

/** Keys, from the top. */
export type Path = readonly [string, ...string[]];

interface Member {
  readonly key: string;
  readonly start: number;
  readonly keyEnd: number;
  readonly valueStart: number;
  readonly end: number;
}

interface JsonObject {
  /** Where its braces are. */
  readonly open: number;
  readonly close: number;
  readonly members: readonly Member[];
}

const TOKEN = /"(?:[^"\\]|\\.)*"|[{}[\]]|[^\s"{}[\],:]+/g;

function objectAt(text: string, open: number): JsonObject {
  const members: Member[] = [];
  let key: Omit<Member, 'valueStart' | 'end'> | undefined;
  let valueStart = 0;
  let depth = 0;

  for (const { 0: token, index } of text.slice(open + 1).matchAll(TOKEN)) {
    const start = open + 1 + index;
    const end = start + token.length;
    if (!key && token === '}') return { open, close: start, members };

    if (!key) {
      key = { key: JSON.parse(token) as string, start, keyEnd: end };
      continue;
    }

    if (depth === 0) valueStart = start;
    if (token === '{' || token === '[') depth++;
    if (token === '}' || token === ']') depth--;
    if (depth === 0) {
      members.push({ ...key, valueStart, end });
      key = undefined;
    }
  }
  throw new SyntaxError('An object has no end');
}

/** Of two with one key the last counts, as in `JSON.parse`. */
function memberOf({ members }: JsonObject, key: string): Member | undefined {
  return members.findLast((member) => member.key === key);
}

/** The object that holds a path's last key. It must exist. */
function parentOf(text: string, path: Path): JsonObject {
  return path
    .slice(0, -1)
    .reduce(
      (object, key) => objectAt(text, memberOf(object, key)!.valueStart),
      objectAt(text, text.indexOf('{')),
    );
}

function spaceBefore(text: string, at: number): string {
  return text.slice(text.slice(0, at).trimEnd().length, at);
}

function splice(text: string, start: number, end: number, inserted = ''): string {
  return text.slice(0, start) + inserted + text.slice(end);
}

/** A new member goes last, laid out as its neighbour is, or else as the file's first member is. */
export function setMember(text: string, path: Path, value: unknown): string {
  const parent = parentOf(text, path);
  const key = path.at(-1)!;
  const json = JSON.stringify(value);

  const existing = memberOf(parent, key);
  if (existing) return splice(text, existing.valueStart, existing.end, json);

  const last = parent.members.at(-1);
  const model = last ?? objectAt(text, text.indexOf('{')).members[0]!;
  const space = spaceBefore(text, model.start);
  const member = JSON.stringify(key) + text.slice(model.keyEnd, model.valueStart) + json;
  if (last) return splice(text, last.end, last.end, `,${space}${member}`);

  const [, newline, indent = ''] = /(\r?\n)([ \t]*)$/.exec(space) ?? [];
  const lineAt = (depth: number): string => (newline ? newline + indent.repeat(depth) : space);
  const content = lineAt(path.length) + member + lineAt(path.length - 1);
  return splice(text, parent.open + 1, parent.close, content);
}

/** The member must exist. */
export function removeMember(text: string, path: Path): string {
  const parent = parentOf(text, path);
  const { members, open, close } = parent;
  const member = memberOf(parent, path.at(-1)!)!;
  const at = members.indexOf(member);

  if (at > 0) return splice(text, members[at - 1]!.end, member.end);
  return members[1] ? splice(text, member.start, members[1].start) : splice(text, open + 1, close);
}

/** Undefined if the path leads nowhere. */
export function getMember(text: string, path: readonly string[]): unknown {
  return path.reduce<unknown>(
    (value, key) => (value as Record<string, unknown> | null | undefined)?.[key],
    JSON.parse(text.trimStart()),
  );
}
