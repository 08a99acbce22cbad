import type { Reservoir } from '../metrics/reservoirs/reservoir.js';
import {
  ExponentiallyDecayingReservoir,
  SlidingTimeWindowReservoir,
  SlidingWindowReservoir,
  UniformReservoir,
} from '../metrics/reservoirs/samplers.js';
import { SketchReservoir } from '../metrics/reservoirs/sketch.js';
import type { Reader, Setting } from './setting.js';
import { choice, duration, number, text } from './values.js';

interface ReservoirType {
  readonly readers: Readonly<Record<string, Reader<number>>>;
  readonly required?: 'size' | 'window';
  make(values: { size?: number; alpha?: number; window?: number }): Reservoir;
}

function durationOrForever(setting: Setting): number {
  return /^(infinity|\.inf)$/i.test(text(setting)) ? Infinity : duration(setting);
}

const TYPES: Readonly<Record<string, ReservoirType>> = {
  sketch: {
    readers: { window: durationOrForever },
    make: ({ window }) => new SketchReservoir({ window }),
  },
  'exponentially-decaying': {
    readers: { size: number, alpha: number },
    make: ({ size, alpha }) => new ExponentiallyDecayingReservoir(size, alpha),
  },
  uniform: { readers: { size: number }, make: ({ size }) => new UniformReservoir(size) },
  'sliding-window': {
    readers: { size: number },
    required: 'size',
    make: ({ size }) => new SlidingWindowReservoir(size!),
  },
  'sliding-time-window': {
    readers: { window: duration },
    required: 'window',
    make: ({ window }) => new SlidingTimeWindowReservoir(window!),
  },
};

/** A type by itself, or a map with the type and its keys. */
export function reservoir(setting: Setting): (() => Reservoir) | 'none' {
  const readType = choice([...Object.keys(TYPES), 'none']);
  const name = setting.isMap ? (setting.field('type', readType) ?? 'sketch') : readType(setting);
  const type = TYPES[name];

  const values: Record<string, unknown> = setting.isMap
    ? setting.fields({ type: readType, ...type?.readers })
    : {};
  if (!type) return 'none';

  if (type.required && !(type.required in values)) {
    throw setting.error(`needs the key ${type.required}`);
  }
  return () => type.make(values);
}
