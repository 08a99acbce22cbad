import { quote } from '../../base/errors.js';
import { copyFunctionProperties } from '../wrappers.js';
import { warnUnmeasured } from './binding.js';
import {
  type Callable,
  declaringClassName,
  decorate,
  type Member,
  replacing,
} from './decoration.js';
import { track, tracksInstances } from './legacy-instances.js';
import {
  type CountedOptions,
  countProbe,
  durationProbe,
  type ExceptionMeteredOptions,
  failureProbe,
  type Measure,
  type MeteredOptions,
  type Probe,
  type ProbeFactory,
  rateProbe,
  type TimedOptions,
} from './probes.js';
import type { CallDecorator, Configurable } from './signatures.js';

/** As `@autobind` does. Measuring that getter would time the binding, and not the calls. */
function isMethodTurnedGetter(member: Member): boolean {
  if (member.context || member.kind !== 'getter') return false;

  // The compiler writes the decorated descriptor back only after the last decorator.
  return typeof Object.getOwnPropertyDescriptor(member.home, member.key)?.value === 'function';
}

function measureMember(probe: Probe, member: Member): unknown {
  if (isMethodTurnedGetter(member)) {
    return warnUnmeasured(
      `another decorator has made a getter of the method ${quote(member.name)}. ` +
        'Put the measuring decorator below it.',
    );
  }

  const { body, context } = member;
  let measure: Measure | undefined;
  let refused = false;

  const bind = (self?: unknown): void => {
    if (measure) return;
    const className = probe.spec.absolute ? '' : declaringClassName(member, self);
    if (className !== undefined) measure = probe.bind(className, member.name);
  };

  // A base class's constructor can call a method before the initializers of the method's class run.
  const bindInCall = (self: unknown): void => {
    try {
      bind(self);
    } catch (error) {
      refused = true;
      warnUnmeasured(error);
    }
  };

  bind();
  if (!member.context && !member.isStatic) tracksInstances(member.home);
  context?.addInitializer(function (this: unknown) {
    bind(this);
  });

  const wrapper = copyFunctionProperties<Callable>(function (...args) {
    if (!context) track(this);
    else if (!measure && !refused) bindInCall(this);

    return measure ? measure(() => body.apply(this, args)) : body.apply(this, args);
  }, body);
  return replacing(member, wrapper);
}

function callDecorator<Options>(
  label: string,
  probeFor: ProbeFactory<Options>,
): Configurable<CallDecorator, Options> {
  const prepare = (options: Options): ((member: Member) => unknown) => {
    const probe = probeFor(label, options);
    return (member) => measureMember(probe, member);
  };
  return (...args: unknown[]) => decorate(label, ['method', 'getter'], args, prepare) as never;
}

/**
 * Times each call until it returns, throws or settles.
 *
 * @example
 * class Orders {
 *   \@Timed async place(order: Order) {} // Orders.place
 * }
 */
export const Timed = callDecorator<TimedOptions>('@Timed', durationProbe);

/**
 * Marks a meter before each call.
 *
 * @example
 * class Orders {
 *   \@Metered({ name: 'cancellations' }) cancel(id: string) {} // Orders.cancellations
 * }
 */
export const Metered = callDecorator<MeteredOptions>('@Metered', rateProbe);

/**
 * Marks a meter when a call throws or rejects. A default name ends in `.exceptions`.
 *
 * @example
 * class Orders {
 *   \@ExceptionMetered({ cause: RangeError }) refund(cents: number) {} // Orders.refund.exceptions
 * }
 */
export const ExceptionMetered = callDecorator<ExceptionMeteredOptions>(
  '@ExceptionMetered',
  failureProbe,
);

/**
 * Counts the calls in flight or, if `monotonic`, all calls.
 *
 * @example
 * class Orders {
 *   \@Counted({ name: 'exports.active' }) async export() {}
 * }
 */
export const Counted = callDecorator<CountedOptions>('@Counted', countProbe);
