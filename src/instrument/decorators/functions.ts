import { promisify } from 'node:util';
import { checkFunction } from '../../base/checks.js';
import { MetricsError } from '../../base/errors.js';
import { copyFunctionProperties } from '../wrappers.js';
import { type Callable } from './decoration.js';
import {
  type CountedOptions,
  countProbe,
  durationProbe,
  type ExceptionMeteredOptions,
  failureProbe,
  type Measure,
  type MeteredOptions,
  type ProbeFactory,
  rateProbe,
  type TimedOptions,
} from './probes.js';

type AnyFunction = (...args: never[]) => unknown;

function measured(body: Callable, measure: Measure): Callable {
  const wrapper: Callable = function (...args) {
    const target: unknown = new.target === wrapper ? body : new.target;
    return measure((): unknown =>
      target ? Reflect.construct(body, args, target as Callable) : body.apply(this, args),
    );
  };
  return copyFunctionProperties(wrapper, body);
}

function wrap<F, Options>(
  label: string,
  probeFor: ProbeFactory<Options>,
  fn: F,
  options: Options,
): F {
  const body = checkFunction(`The first argument of ${label}`, fn) as Callable;
  const probe = probeFor(label, options);
  if (!body.name && probe.spec.name === undefined) {
    throw new MetricsError(
      'SHARDMETER_INVALID_NAME',
      `${label} needs the option "name" for a function that has no name`,
    );
  }

  const measure = probe.bind('', body.name);
  const wrapper = measured(body, measure);

  // `promisify` returns this property in place of calling the function.
  const custom: unknown = Reflect.get(body, promisify.custom);
  if (typeof custom === 'function') {
    const value = custom === body ? wrapper : measured(custom as Callable, measure);
    Object.defineProperty(wrapper, promisify.custom, { value, configurable: true });
  }
  return wrapper as F;
}

/**
 * A function that does the same, and times each call until it returns, throws or settles.
 *
 * @example
 * const read = timed(readFile, { name: 'files.read' });
 */
export function timed<F extends AnyFunction>(fn: F, options: TimedOptions = {}): F {
  return wrap('timed()', durationProbe, fn, options);
}

/**
 * A function that does the same, and marks a meter before each call.
 *
 * @example
 * socket.on('message', metered(onMessage));
 */
export function metered<F extends AnyFunction>(fn: F, options: MeteredOptions = {}): F {
  return wrap('metered()', rateProbe, fn, options);
}

/**
 * A function that does the same, and marks a meter when a call throws or rejects.
 *
 * @example
 * const parse = exceptionMetered(JSON.parse, { cause: SyntaxError }); // parse.exceptions
 */
export function exceptionMetered<F extends AnyFunction>(
  fn: F,
  options: ExceptionMeteredOptions = {},
): F {
  return wrap('exceptionMetered()', failureProbe, fn, options);
}

/**
 * A function that does the same, and counts the calls in flight or, if `monotonic`, all calls.
 *
 * @example
 * const download = counted(fetch, { name: 'downloads.active' });
 */
export function counted<F extends AnyFunction>(fn: F, options: CountedOptions = {}): F {
  return wrap('counted()', countProbe, fn, options);
}
