// The one description of the shared memory.
//
//   0         a kilobyte of zeros, so that a null block reads as an empty one
//   1024      the compiler's constant tables, which every instantiation writes again, unchanged
//   Header    process-wide words, free lists, the stripe table, the catalog's hash table
//   heap      blocks, each a whole number of cache lines, and short strings
//
//   Header.ROOT ── Entry (registry) ── Entry (name) ── Entry (tags)       what a metric is called
//                                                        │
//                                                      Series             what threads share
//                                                        │
//                                       Cell ── Cell ── Cell              one a stripe, one writer
//                                        ├── Rates
//                                        ├── Buckets
//                                        └── Sketch, or Sample, or Ring ── RingSlots
//
// Two encodings are described beside their code: a sketch's runs in `sketch/runs.ts`, and the bits of a
// held gauge's stamp in `holds/gauge.ts`. Ids of series and entries are not stored in the memory.
//
// Each offset is the one before it plus that field's size. Times are nanoseconds in an f64.

export const CACHE_LINE = 64;

const WORD = 4;
const LONG = 8;

/** A lock-free stack is one long: the top block's address, under a count of changes. */
const STACK = LONG;

/** The start of any block that can lie on a stack. */
export const enum Block {
  /** In a guarded pool this word survives reuse, so a stale handle can still check it. */
  GUARD = 0,
  LINK = GUARD + WORD,
  BODY = LINK + WORD,
}

/** A block that knows its own size, and so can be retired. */
export const enum Blob {
  BYTES = Block.GUARD,
  BODY = Block.BODY,
}

/** Immutable UTF-8. */
export const enum Text {
  LENGTH = Blob.BODY,
  CONTENT = LENGTH + WORD,
}

/** One node of the catalog's tree. */
export const enum Entry {
  /** A generation, then two bits of `Status`. */
  STATE = Block.GUARD,
  HASH = Block.BODY,
  NEXT_IN_BUCKET = HASH + WORD,
  NEXT_SIBLING = NEXT_IN_BUCKET + WORD,
  PARENT = NEXT_SIBLING + WORD,
  FIRST_CHILD = PARENT + WORD,
  KEY = FIRST_CHILD + WORD,
  /** Text that the library attaches, such as a metric's definition. */
  NOTE = KEY + WORD,
  SERIES = NOTE + WORD,
  /** Children that are pending or live. */
  POPULATION = SERIES + WORD,
  /** Rises after any change here or below. */
  VERSION = POPULATION + WORD,
  /** A stripe owner with whose death the entry goes, or 0. */
  OWNER = VERSION + WORD,
  CREATOR = OWNER + WORD,
  /** The sweep that first found the entry removed, or 0. */
  SWEPT_IN = CREATOR + WORD,
  /** Set before the entry is retired. */
  UNLISTED = SWEPT_IN + WORD,
}

export const enum Status {
  PENDING,
  LIVE,
  REMOVED,
  /** It never became live. */
  ABANDONED,
}

export const STATUS_MASK = 3;

/** Generations wrap here, so that they stay small integers in JavaScript. */
export const GENERATION_MASK = (1 << 30) - 1;

export const enum Series {
  /** Odd while the series lives. */
  GENERATION = Block.GUARD,
  FIRST_CELL = Block.BODY,
  /** How many entries name it. */
  HOLDERS = FIRST_CELL + WORD,
  CREATED_AT = HOLDERS + WORD,
  /** Rate intervals that have ended since its creation. */
  TICKS = CREATED_AT + LONG,
  /** Orders writes between threads, for sliding windows and gauges. */
  SEQUENCE = TICKS + LONG,
  /** A histogram with extremes has no such writes, and notes here who last took the recent ones. */
  EXTREMES_TAKER = SEQUENCE,
  DROPPED = SEQUENCE + LONG,
  /** No record is later than this. Infinity once the series has expired. */
  ACTIVE_UNTIL = DROPPED + LONG,
}

/** A series that lasts while some thread holds it has no rates, and uses their room. */
export const enum HeldSeries {
  /** How many times a thread has taken hold of it, or -1 once none can. */
  HOLDS = Series.TICKS,
}

/** One stripe's part of one series. It fills a cache line. */
export const enum Cell {
  /** Rises when the cell is freed. */
  GENERATION = Block.GUARD,
  /** Records dated before this need no rate tick, window turn or sign of life first. */
  DEADLINE = Block.BODY,
  /** These two are added to as one vector. */
  COUNT = DEADLINE + LONG,
  SUM = COUNT + LONG,
  /** An f32: the least value accepted. */
  FLOOR = SUM + LONG,
  NEXT = FLOOR + WORD,
  /** The last stripe owner that took a handle to it. */
  OWNER = NEXT + WORD,
  SERIES = OWNER + WORD,
  RATES = SERIES + WORD,
  RESERVOIR = RATES + WORD,
  BUCKETS = RESERVOIR + WORD,
  /** A `GaugeContent`, or the address of a string: a gauge's value, or another kind's exemplars. */
  CONTENT = BUCKETS + WORD,
}

/** A gauge has no count, sum or floor, and uses their room. */
export const enum GaugeCell {
  VALUE = Cell.COUNT,
  STAMP = Cell.SUM,
  /** Whether the value counts only while its thread lives. */
  TRANSIENT = Cell.FLOOR,
}

/** The gauge of a held series has no deadline either. */
export const enum HeldGaugeCell {
  /** The series' count of sets, above a flag and a state: see `holds/gauge.ts`. */
  STAMP = Cell.DEADLINE,
  RUNNING = Cell.COUNT,
  BASE = Cell.SUM,
  /** The stripe owner that wrote the numbers. */
  WRITER = Cell.FLOOR,
}

/** An accumulator uses the same room. */
export const enum AccumulatorCell {
  /** The bits of a float, turned so that zeros mean no value. */
  VALUE = Cell.COUNT,
  OPERATION = Cell.FLOOR,
}

export const enum GaugeContent {
  NONE,
  NUMBER,
}

export const enum RateState {
  TICKS = 0,
  /** The cell's count when those ticks had ended. */
  COUNTED = TICKS + LONG,
  /** Events a second, over 1, 5 and 15 minutes. */
  AVERAGES = COUNTED + LONG,
  BYTES = AVERAGES + 3 * LONG,
}

export const enum Rates {
  /** Its low bit picks the current state. */
  VERSION = 0,
  STATES = VERSION + LONG,
  BYTES = STATES + 2 * RateState.BYTES,
}

/** `LENGTH` bounds, then one count more than that, then perhaps `Extremes`. */
export const enum Buckets {
  /** The block is never retired by itself, so it needs no link until it is free. */
  LENGTH = Block.LINK,
  BOUNDS = LENGTH + WORD,
}

/** A bit of `Buckets.LENGTH`. */
export const HAS_EXTREMES: usize = 1 << 30;

/** The least and the greatest value of a cell's life, and of the time since a reader took them. */
export const enum Extremes {
  MIN = 0,
  MAX = MIN + LONG,
  RECENT_MIN = MAX + LONG,
  RECENT_MAX = RECENT_MIN + LONG,
  BYTES = RECENT_MAX + LONG,
}

export const enum ReservoirKind {
  SKETCH,
  SAMPLE,
  RING,
}

export const enum Reservoir {
  /**
   * The bits of the least positive value in a sketch's current slice, and how many floats there are
   * from that to the greatest. A value in this range is no new extreme, and has a place in the
   * pages. Other kinds leave the range empty, so a record need not ask for the kind first.
   */
  KNOWN_FROM = Blob.BODY,
  KNOWN_SPAN = KNOWN_FROM + LONG,
  KIND = KNOWN_SPAN + LONG,
  BODY = KIND + WORD,
}

export const SKETCH_SCALE = 6;
export const MANTISSA_TABLE_BITS = SKETCH_SCALE + 1;

/** A page has a 16-bit count for each bucket of one power of two. */
export const PAGE_BUCKETS = 1 << SKETCH_SCALE;
export const COUNT_BYTES = 2;

/** The keys that a sketch's pages of one sign cover. Both are multiples of `PAGE_BUCKETS`. */
export const enum Pages {
  FIRST_KEY = 0,
  KEYS = FIRST_KEY + WORD,
  BYTES = KEYS + WORD,
}

/** The moments of half a window of a sketch. */
export const enum Slice {
  /** These two are added to as one vector. */
  SUM = 0,
  SQUARES = SUM + LONG,
  COUNT = SQUARES + LONG,
  /** The first value. Sums are taken around it, so the variance survives a large mean. */
  SHIFT = COUNT + LONG,
  MIN = SHIFT + LONG,
  MAX = MIN + LONG,
  /** Half windows since time 0. Minus infinity while the slice is not in use. */
  NUMBER = MAX + LONG,
  BYTES = NUMBER + LONG,
}

/** A sketch's values fall into parts: its slices, the current one first, and then all older values. */
export const SLICES = 3;
export const PARTS = SLICES + 1;

/** So many make the sketch without pages and runs a whole number of cache lines. */
export const LIST_KEYS = 31;

/** These fields, the counts of the positive and of the negative pages, then a run for each part. */
export const enum Sketch {
  POSITIVE = Reservoir.BODY,
  NEGATIVE = POSITIVE + Pages.BYTES,
  /** How many keys the list has. */
  LISTED = NEGATIVE + Pages.BYTES,
  /** Multiplies a value before its bucket is found. */
  SCALE = LISTED + WORD,
  SLICE_NANOS = SCALE + LONG,
  CURRENT_SLICE = SLICE_NANOS + LONG,
  ZEROS = CURRENT_SLICE + SLICES * Slice.BYTES,
  /** For each part, the offset at which its run ends. */
  RUN_ENDS = ZEROS + LONG,
  /** For lack of memory: a bit for each slice that cannot be trusted, and `LOST_VALUES`. */
  FAULTS = RUN_ENDS + PARTS * WORD,
  LIST = FAULTS + WORD,
  COUNTS = LIST + LIST_KEYS * WORD,
}

/** Among a sketch's faults: some value is in no bucket. */
export const LOST_VALUES = 1 << SLICES;

export const enum SampleSlot {
  /** The logarithm of weight over a uniform draw. */
  PRIORITY = 0,
  VALUE = PRIORITY + LONG,
  SECOND = VALUE + LONG,
  BYTES = SECOND + LONG,
}

/** `CAPACITY` slots. Once that is `SIZE`, a min-heap of their addresses follows, for the writer. */
export const enum Sample {
  SIZE = Reservoir.BODY,
  FILLED = SIZE + WORD,
  CAPACITY = FILLED + WORD,
  ALPHA = CAPACITY + WORD,
  SECOND = ALPHA + LONG,
  /** The chance that a value enters. */
  ODDS = SECOND + LONG,
  /** How many values will pass by before the next one does. */
  PASSING = ODDS + LONG,
  /** The highest priority, and the latest second, of the values that there was no memory for. */
  LOST_PRIORITY = PASSING + LONG,
  LOST_SECOND = LOST_PRIORITY + LONG,
  SLOTS = LOST_SECOND + LONG,
}

export const enum RingSlot {
  /** A time, or in a ring without a window a sequence number. */
  STAMP = 0,
  VALUE = STAMP + LONG,
  BYTES = VALUE + LONG,
}

export const enum RingSlots {
  CAPACITY = Blob.BODY,
  FILLED = CAPACITY + WORD,
  POSITION = FILLED + WORD,
  FIRST = POSITION + LONG + WORD,
}

export const enum Ring {
  SLOTS = Reservoir.BODY,
  LIMIT = SLOTS + WORD,
  WINDOW_NANOS = LIMIT + LONG,
  NOW = WINDOW_NANOS + LONG,
  /** The stamp of the last value that was overwritten too early, for lack of memory. */
  LOST_STAMP = NOW + LONG,
  BYTES = LOST_STAMP + LONG,
}

export const SCRATCH_BYTES = 64 * 1024;

export const STRIPE_INDEX_BITS = 11;
export const MAX_STRIPES = 1 << STRIPE_INDEX_BITS;

/** Sketches are merged this many keys at a time. */
export const MERGE_KEYS = 32 * PAGE_BUCKETS;

/** The most series that one call reads. */
export const BATCH_SERIES = 16;

/** What one thread holds, and leaves to the next. */
export const enum Stripe {
  /** A time that has not come yet, kept fresh by a ticker. Alone in its line: many threads read it. */
  LEASE = 0,
  /** Set to ask for that ticker. */
  DEMAND = LEASE + LONG,
  /** A count of owners, then the stripe's index. 0 while vacant. */
  OWNER = CACHE_LINE,
  OWNERS_SO_FAR = OWNER + WORD,
  /** The nearest ancestor thread that has a stripe, and which of its workers leads here. */
  ANCESTOR = OWNERS_SO_FAR + WORD,
  BRANCH = ANCESTOR + WORD,
  /** The epoch in which the thread began to follow pointers, or 0. */
  PIN = BRANCH + WORD,
  /** The thread's listeners have heard of all that earlier sweeps found. 0 without listeners. */
  HEARD_BEFORE = PIN + WORD,
  /** Cells of dead series, which only this thread may free. */
  ORPHANS = HEARD_BEFORE + WORD,
  /** The unused spans of the chunks that the thread allocates from. */
  CHUNK = ORPHANS + STACK,
  GUARDED_CHUNK = CHUNK + LONG,
  RESERVOIR_CHUNK = GUARDED_CHUNK + LONG,
  /** When the thread's event loop last turned. */
  BEAT = RESERVOIR_CHUNK + LONG,
  /** Node's `threadId`. */
  THREAD = BEAT + LONG,
  /** Where sketches are merged: a sum and a byte that marks it for each key, then the sketches. */
  MERGE_SUMS = 3 * CACHE_LINE,
  MERGE_MARKS = MERGE_SUMS + MERGE_KEYS * LONG,
  MERGE_SOURCES = MERGE_MARKS + MERGE_KEYS,
  /** A long for each series of the batch that is being read. */
  BATCH = MERGE_SOURCES + MAX_STRIPES * WORD,
  /** Where JavaScript and the kernel leave things for each other. */
  SCRATCH = BATCH + BATCH_SERIES * LONG,
  BYTES = SCRATCH + SCRATCH_BYTES,
}

/** A bit for each 8 bytes of the memory's start, set while they are free and on no free list. */
export const enum FreeMap {
  BITS = Blob.BODY,
}

/** Free lists. The first three are guarded: their blocks are never reused as anything else. */
export const enum Pool {
  ENTRY,
  SERIES,
  CELL,
  FIRST_PACKED,
  FIRST_SIZED = FIRST_PACKED + 32,
  COUNT = FIRST_SIZED + 101,
}

/** What can wait for readers to leave. */
export const enum Retiree {
  ENTRY,
  SERIES,
  BLOB,
  COUNT,
}

export const EPOCHS = 3;
export const HASH_BUCKETS = 1 << 17;

export const enum Header {
  START = 32 * 1024,
  /** Every published address lies within this many WebAssembly pages. */
  PAGES = START,
  MAX_PAGES = PAGES + WORD,
  EPOCH = MAX_PAGES + WORD,
  STRIPE_COUNT = EPOCH + WORD,
  /** Set before the process's first exemplar is. */
  EXEMPLARS = STRIPE_COUNT + WORD,
  /** The stripe owner that runs a ticker because the first thread did not answer, or 0. */
  STAND_IN = EXEMPLARS + WORD,
  HEAP_TOP = START + CACHE_LINE,
  /** The stripe owner that is collecting, or 0. */
  COLLECTOR = HEAP_TOP + WORD,
  SWEEPS = COLLECTOR + WORD,
  ENTRIES = SWEEPS + WORD,
  /** Removals and deaths since the last sweep. */
  UNSWEPT = ENTRIES + WORD,
  REFUSALS = UNSWEPT + WORD,
  DROPPED = REFUSALS + WORD,
  /** Bytes ever freed, and ever taken from the free lists. The difference is free now. */
  FREED = DROPPED + LONG,
  REUSED = FREED + LONG,
  /** What `FREED` was when free blocks were last joined. */
  FREED_AT_COALESCING = REUSED + LONG,
  /** The stripe owner that is joining them, or 0. */
  COALESCER = FREED_AT_COALESCING + LONG,
  FREE_MAP = COALESCER + WORD,
  ROOT = HEAP_TOP + CACHE_LINE,
  MANTISSA_TABLE = ROOT + CACHE_LINE,
  FREE_LISTS = MANTISSA_TABLE + (LONG << MANTISSA_TABLE_BITS),
  STRIPES = FREE_LISTS + Pool.COUNT * STACK,
  HASH_TABLE = STRIPES + MAX_STRIPES * WORD,
  LIMBO = HASH_TABLE + HASH_BUCKETS * WORD,
  END = LIMBO + EPOCHS * Retiree.COUNT * STACK,
}

export const HEAP_START = (Header.END + CACHE_LINE - 1) & -CACHE_LINE;
