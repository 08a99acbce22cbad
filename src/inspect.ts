export { type Inspection, type InspectionOptions, startInspection } from './inspect/start.js';
export type { StackFrame, Stall } from './instrument/stalls/stall.js';
export { type StallOptions, type StallWatch, watchStalls } from './instrument/stalls/watch.js';
