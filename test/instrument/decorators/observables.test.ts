import {
  BehaviorSubject,
  catchError,
  connectable,
  defer,
  from,
  lastValueFrom,
  map,
  Observable,
  of,
  range,
  retry,
  Subject,
  take,
  tap,
  throwError,
  toArray,
} from 'rxjs';
import { ManualClock, MetricRegistry } from 'shardmeter';
import { counted, exceptionMetered, timed } from 'shardmeter/decorators';
import { expect, test, vi } from 'vitest';

/** Returns a source from a function under all three wrappers that wait for a call's end. */
function measured(source) {
  const clock = new ManualClock();
  const registry = new MetricRegistry({ clock });

  let find = () => source;
  find = timed(find, { registry, name: 'time' });
  find = counted(find, { registry, name: 'active' });
  find = exceptionMetered(find, { registry, name: 'errors' });

  return {
    result: find(),
    pass: (millis) => clock.advance(millis, 'milliseconds'),
    read: () => ({
      count: registry.timer('time').getCount(),
      millis: registry.timer('time').getSum() / 1e6,
      active: registry.counter('active').getCount(),
      errors: registry.meter('errors').getCount(),
    }),
  };
}

test.each([
  ['completes', (subject) => subject.complete(), 0],
  ['errors', (subject) => subject.error(new Error('lost')), 1],
  ['is unsubscribed', (_, subscription) => subscription.unsubscribe(), 0],
])('an Observable is measured until it %s', (_, end, errors) => {
  const subject = new Subject();
  const { result, pass, read } = measured(subject.pipe(map((n) => n * 2)));
  const seen = [];

  pass(2);
  const subscription = result.subscribe({ next: (n) => seen.push(n), error() {} });
  subject.next(21);
  pass(5);
  expect(read()).toEqual({ count: 0, millis: 0, active: 1, errors: 0 });

  end(subject, subscription);
  expect(read()).toEqual({ count: 1, millis: 7, active: 0, errors });
  expect([seen, subject.observed]).toEqual([[42], false]);
});

test('one that nobody subscribes to is not started, and is not in flight', () => {
  const start = vi.fn();
  const { result, read } = measured(new Observable(start));

  expect(result).toBeInstanceOf(Observable);
  expect(start).not.toHaveBeenCalled();
  expect(read()).toEqual({ count: 0, millis: 0, active: 0, errors: 0 });
});

test('each retry is measured by itself, and the error passes through', async () => {
  const error = new Error('lost');
  const { result, pass, read } = measured(defer(() => (pass(3), throwError(() => error))));

  await expect(lastValueFrom(result.pipe(retry(2)))).rejects.toBe(error);
  expect(read()).toEqual({ count: 3, millis: 9, active: 0, errors: 3 });
});

test('an error that the method catches, or that comes after it, is not its own', async () => {
  const { result, read } = measured(throwError(() => 'inner').pipe(catchError(() => of(1))));
  const failing = result.pipe(map(() => JSON.parse('{')));

  await expect(lastValueFrom(failing)).rejects.toThrow(SyntaxError);
  expect(read()).toMatchObject({ count: 1, active: 0, errors: 0 });
});

test('a synchronous source stops when the subscriber has had enough', async () => {
  const produced = vi.fn();
  const { result, read } = measured(range(0, 1000).pipe(tap(produced)));

  expect(await lastValueFrom(from(result).pipe(take(3), toArray()))).toEqual([0, 1, 2]);
  expect(produced).toHaveBeenCalledTimes(3);
  expect(read()).toMatchObject({ count: 1, active: 0 });
});

test('a Subject, a subclass and a connectable keep their members', async () => {
  class Store extends BehaviorSubject {
    #resets = 0;
    reset() {
      this.next(0);
      return ++this.#resets;
    }
  }
  const store = new Store(5);
  const { result } = measured(store);
  expect([result instanceof Store, result.reset(), result.value, store.value]).toEqual([
    true,
    1,
    0,
    0,
  ]);

  const shared = measured(connectable(of(1)));
  const last = lastValueFrom(shared.result);
  shared.result.connect();
  expect([await last, shared.read().count]).toEqual([1, 1]);
});
