// The two ways in which a compiler calls a member's decorator, as one.
// Standard: (value, context). With experimentalDecorators: (prototype or class, key, descriptor).

import { MetricsError, quote } from '../../base/errors.js';

// Compilers give decorators a class's metadata only if this symbol exists. The fallback is the one
// that Babel and esbuild use themselves. Under --frozen-intrinsics it cannot be set.
const METADATA = (Symbol as { metadata?: symbol }).metadata ?? Symbol.for('Symbol.metadata');
Reflect.set(Symbol, 'metadata', METADATA);

export type Callable = (this: unknown, ...args: unknown[]) => unknown;

type MemberKind = ClassMemberDecoratorContext['kind'];

interface DecoratedMember {
  readonly kind: MemberKind;
  readonly isStatic: boolean;
  /** As it appears in a metric's name. */
  readonly name: string;
  /** A method's or a getter's function. */
  readonly body: Callable;
}

interface StandardMember extends DecoratedMember {
  readonly context: ClassMemberDecoratorContext;
}

export interface LegacyMember extends DecoratedMember {
  readonly context?: undefined;
  /** The prototype, or for a static member the class. */
  readonly home: object;
  readonly key: string | symbol;
  readonly descriptor: PropertyDescriptor | undefined;
}

export type Member = StandardMember | LegacyMember;

function nameOf(key: string | symbol): string {
  return typeof key === 'symbol' ? (key.description ?? '') : String(key);
}

function standardMember(body: Callable, context: ClassMemberDecoratorContext): StandardMember {
  const name = nameOf(context.name).slice(context.private ? 1 : 0);
  return { kind: context.kind, isStatic: context.static, name, body, context };
}

function legacyMember(home: object, key: string | symbol, descriptor?: object): LegacyMember {
  const { value, get, set } = (descriptor ?? {}) as Record<string, Callable | undefined>;
  const kind = get ? 'getter' : set ? 'setter' : value ? 'method' : 'field';
  const isStatic = typeof home === 'function';
  return { kind, isStatic, name: nameOf(key), body: (get ?? value)!, home, key, descriptor };
}

function memberFrom([first, second, third]: unknown[]): Member | undefined {
  if (typeof second === 'object' && second !== null) {
    return standardMember(first as Callable, second as ClassMemberDecoratorContext);
  }
  // A parameter's decorator gets an index where a member's gets a descriptor.
  if (second === undefined || typeof third === 'number') return undefined;
  return legacyMember(first as object, second as string, third as object | undefined);
}

/**
 * Serves both `@Name` and `@Name(options)`, given the arguments of either.
 * `prepare` checks the options and returns what decorates a member.
 */
export function decorate<Options>(
  label: string,
  kinds: readonly MemberKind[],
  args: unknown[],
  prepare: (options: Options) => (member: Member) => unknown,
): unknown {
  const bare = args.length > 1 || typeof args[0] === 'function';
  const apply = prepare((bare || args[0] === undefined ? {} : args[0]) as Options);

  const decorator = (...target: unknown[]): unknown => {
    const member = memberFrom(target);
    if (member && kinds.includes(member.kind)) return apply(member);

    const found = member ? `the ${member.kind} ${quote(member.name)}` : 'a class or a parameter';
    throw new MetricsError(
      'SHARDMETER_INVALID_OPTION',
      `${label} cannot decorate ${found}. It is for: ${kinds.join(', ')}`,
    );
  };
  return bare ? decorator(...args) : decorator;
}

/** What a decorator returns to put another function in the place of a method or a getter. */
export function replacing(member: Member, body: Callable): unknown {
  if (member.context) return body;

  // Changed in place, since NestJS's `applyDecorators` ignores what a decorator returns.
  return Object.assign(member.descriptor!, { [member.kind === 'getter' ? 'get' : 'value']: body });
}

/** An object and all that it inherits from, nearest first. */
export function lineage(object: unknown): object[] {
  if (Object(object) !== object) return [];
  return [object as object, ...lineage(Object.getPrototypeOf(object))];
}

/**
 * The name of the class that declares a member. A standard decorator is not told its class, which
 * is found among those of `self`, an instance or a subclass. Nothing if `self` is a stranger.
 */
export function declaringClassName(member: Member, self?: unknown): string | undefined {
  const origin = member.context ? self : member.home;
  const classes = lineage(member.isStatic ? origin : (origin as object | undefined)?.constructor);

  const metadata = member.context?.metadata;
  const declares = (candidate: object): boolean =>
    !metadata || Object.getOwnPropertyDescriptor(candidate, METADATA)?.value === metadata;

  const index = classes.findIndex(declares);
  if (index < 0) return undefined;

  // A class without a name, as mixins and class decorators make them, goes by the one it extends.
  const names = classes.slice(index).map((type) => (type as { name?: unknown }).name);
  return names.find((name): name is string => typeof name === 'string' && name !== '') ?? '';
}
