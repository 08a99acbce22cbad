export { type Clock, isSystemClock, systemTick } from './time.js';
