// Reads a `#field` of another's object. Only the inspector can, and a session within this thread
// answers at once, opens no port and runs none of the object's code.

import type { Runtime } from 'node:inspector';
import { isInspectorDenied } from '../engine/permission.js';

const SLOT = 'shardmeter.inspected';

/** The inspector reaches an object only through the global one. */
const EXPRESSION = `globalThis[Symbol.for('${SLOT}')]`;

interface Properties {
  readonly privateProperties?: readonly { name: string; value?: Runtime.RemoteObject }[];
}

/** Undefined unless the field holds an object. It takes about a millisecond, so keep the result. */
export function privateField(target: object, name: `#${string}`): object | undefined {
  if (isInspectorDenied()) throw new Error('The permission model denies the inspector');

  const session = new (process.getBuiltinModule('node:inspector').Session)();
  const ask = <Answer>(method: string, parameters: object): Answer => {
    let answer: unknown;
    session.post(method, parameters, (_, result) => (answer = result));
    return answer as Answer;
  };

  // Under a test runner, this module's global object is not the one that the inspector sees.
  const slots = process.getBuiltinModule('node:vm').runInThisContext('globalThis') as Record<
    symbol,
    object | undefined
  >;
  const slot = Symbol.for(SLOT);

  session.connect();
  try {
    slots[slot] = target;
    const { objectId } = ask<Runtime.EvaluateReturnType>('Runtime.evaluate', {
      expression: EXPRESSION,
    }).result;

    const { privateProperties } = ask<Properties>('Runtime.getProperties', {
      objectId,
      ownProperties: true,
    });
    const field = privateProperties?.find((property) => property.name === name)?.value?.objectId;
    if (field === undefined) return undefined;

    const functionDeclaration = `function () { ${EXPRESSION} = this; }`;
    ask('Runtime.callFunctionOn', { objectId: field, functionDeclaration });
    return slots[slot];
  } finally {
    delete slots[slot];
    session.disconnect();
  }
}
