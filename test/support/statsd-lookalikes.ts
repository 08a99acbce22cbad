import { awkwardRegistry } from './awkward-registry';

const KEYS = ['a--b', 'a__b', 'a_.b', 'a.b.', 'a_b_', '_a_b', '9', '_9', 'm_9', 'constructor'];

const TAGS = [
  ...[
    '東京',
    '大阪',
    '/users/:id',
    '/users/id',
    '/users/{id}',
    '/users/_id',
    'v_',
    'v:',
    'v!',
    '!',
  ].map((k) => ({ k })),
  ...[
    'host',
    'Host',
    'exported_host',
    'dd.internal.entity_id',
    '__k',
    '_k',
    '9k',
    'K',
    'k.j',
    'k_j',
  ].flatMap((name) => [{ [name]: 'v' }, { [name]: 'w' }]),
  { 'k.j': 'v', k_j: 'w' },
  { 'k.j': 'w', k_j: 'v' },
  { 'k.j': 'w', k_j: 'w' },
];

/** The awkward registry, and series that one StatsD server or another would take for the same. */
export function lookalikeRegistry() {
  const { registry, values } = awkwardRegistry();
  const next = () => values.push(values.length + 1);

  for (const key of KEYS) registry.gauge(key).setValue(next());
  for (const tags of TAGS) registry.gauge('tagged', undefined, { tags }).setValue(next());
  return { registry, values };
}
