import { quote } from '../../../base/errors.js';
import { askOwner, type Outcome, PATIENCE_MILLIS, type Write } from '../../../controls/ask.js';
import { type ListedControl, listControls } from '../../../controls/directory.js';
import { threadLabel } from '../../../health/thread-states.js';
import { compareText } from '../../../names/tags.js';
import { type Answer, answer, JSON_TYPE, Refusal } from '../../answer.js';
import type { Parameters } from '../../parameters.js';
import type { Question } from '../../question.js';

export interface ControlJson {
  /** With `@` and an id, where several controls have one name. */
  readonly name: string;
  readonly description: string;
  readonly threadId: number;
  readonly value?: string;
  /** After a write, the value that it replaced. */
  readonly previous?: string;
  /** In a list, why there is no value. */
  readonly error?: string;
}

interface Labelled extends ListedControl {
  readonly label: string;
}

const LONGEST_VALUE = 1024;

/** An id is never used again, so a label cannot come to mean another control. */
const fullName = ({ name, id }: ListedControl): string => `${name}@${id}`;

function labelledControls(): Labelled[] {
  const controls = listControls().sort((a, b) => compareText(a.name, b.name));

  return controls.map((control, at) => {
    const shared = [controls[at - 1]?.name, controls[at + 1]?.name].includes(control.name);
    return { ...control, label: shared ? fullName(control) : control.name };
  });
}

function findControl(name: string): Labelled {
  const found = labelledControls().filter((one) => one.name === name || fullName(one) === name);
  if (found.length === 1) return found[0]!;
  if (found.length === 0) throw new Refusal(404, `There is no control named ${quote(name)}`);

  const choices = found.map(({ label, threadId }) => `${label} in ${threadLabel(threadId)}`);
  throw new Refusal(409, `Several controls have that name. Choose one: ${choices.join(', ')}`);
}

function refusalOf(reply: Exclude<Outcome, { outcome: 'done' }>, control: Labelled): Refusal {
  const owner = `The thread of this control, ${threadLabel(control.threadId)},`;

  switch (reply.outcome) {
    case 'refused':
      return new Refusal(400, reply.message);
    case 'withdrawn':
      return new Refusal(404, `The control ${quote(control.label)} has just been withdrawn`);
    case 'silent':
      return new Refusal(504, `${owner} did not answer in ${PATIENCE_MILLIS} ms. Nothing changed`);
    case 'unfinished':
      return new Refusal(504, `${owner} took the request and has not finished it`);
  }
}

function describe({ label, description, threadId }: Labelled): ControlJson {
  return { name: label, description, threadId };
}

async function ask(control: Labelled, write?: Write): Promise<ControlJson> {
  const reply = await askOwner(control, write);
  if (reply.outcome !== 'done') throw refusalOf(reply, control);
  return { ...describe(control), value: reply.value, previous: reply.previous };
}

function single(parameters: Parameters, name: string): string {
  const values = parameters.all(name);
  if (values.length === 1) return values[0]!;
  throw new Refusal(400, `The parameter ${name} must be given once`);
}

function answerWith(controls: ControlJson[]): Answer {
  return answer(JSON_TYPE, JSON.stringify({ controls }));
}

/** The control that is named, or else all. One that cannot be read does not fail the list. */
export async function serveControls({ parameters }: Question): Promise<Answer> {
  parameters.refuseOthersThan('name');
  if (parameters.all('name').length > 0) {
    return answerWith([await ask(findControl(single(parameters, 'name')))]);
  }

  const readings = labelledControls().map((control) =>
    ask(control).catch(({ message }: Error) => ({ ...describe(control), error: message })),
  );
  return answerWith(await Promise.all(readings));
}

export async function serveWrite({ parameters, signal }: Question): Promise<Answer> {
  parameters.refuseOthersThan('name', 'value');
  const text = single(parameters, 'value');
  if (text.length > LONGEST_VALUE) {
    throw new Refusal(400, `A value may have ${LONGEST_VALUE} characters, not ${text.length}`);
  }
  return answerWith([await ask(findControl(single(parameters, 'name')), { text, signal })]);
}
