// Gathering what the samplers of a series hold.
//
// A writer may replace a slot while it is read. The value found is then the old one or the new one,
// and either was really recorded. The best of the values that there was no memory for is emitted as
// NaN: if that is among the winners, the reservoir's content is not known.

import { firstCell, nextCell } from '../catalog/series';
import {
  Cell,
  Reservoir,
  ReservoirKind,
  Ring,
  RingSlot,
  RingSlots,
  Sample,
  SampleSlot,
} from '../layout';
import { observe } from '../memory/floats';
import { follow } from '../memory/growth';
import { emit, flush } from '../memory/scratch';
import { ringSlot } from '../record/ring';
import { sampleSlot } from '../record/sample';

function emitCandidate(rank: f64, value: f64, time: f64, since: f64): void {
  if (time < since || rank == -Infinity) return;

  emit(rank);
  emit(value);
  emit(time);
}

function emitSample(sample: usize, since: f64): void {
  const lostAt = observe(sample + Sample.LOST_SECOND) * 1e9;
  emitCandidate(observe(sample + Sample.LOST_PRIORITY), NaN, lostAt, since);

  const filled = atomic.load<u32>(sample, Sample.FILLED);
  for (let index: u32 = 0; index < filled; index++) {
    const slot = sampleSlot(sample, index);
    const time = observe(slot + SampleSlot.SECOND) * 1e9;
    emitCandidate(
      observe(slot + SampleSlot.PRIORITY),
      observe(slot + SampleSlot.VALUE),
      time,
      since,
    );
  }
}

function emitRing(ring: usize, since: f64): void {
  const lostAt = observe(ring + Ring.LOST_STAMP);
  emitCandidate(lostAt, NaN, lostAt, since);

  const slots = follow(ring + Ring.SLOTS);
  const filled = atomic.load<u32>(slots, RingSlots.FILLED);
  for (let index: u32 = 0; index < filled; index++) {
    const slot = ringSlot(slots, index);
    const stamp = observe(slot + RingSlot.STAMP);
    emitCandidate(stamp, observe(slot + RingSlot.VALUE), stamp, since);
  }
}

/** Emits a rank, a value and a time for each value no older than `since`. The highest ranks win. */
export function mergeSamples(series: usize, since: f64): void {
  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    const reservoir = follow(cell + Cell.RESERVOIR);
    if (reservoir == 0) continue;

    if (load<i32>(reservoir, Reservoir.KIND) == ReservoirKind.SAMPLE) emitSample(reservoir, since);
    else emitRing(reservoir, since);
  }
  flush();
}
