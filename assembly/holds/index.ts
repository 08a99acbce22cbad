export {
  changeGauge,
  isGaugeSet,
  ownGaugeValue,
  replaceChanges,
  setGauge,
  takeOverGauge,
} from './gauge';
export { closeSeries, joinSeries, leaveSeries, ownStripeIndex } from './membership';
export { emitGauge, emitThreadValues, emitTotals, endReading } from './reading';
export { provideCounts, setBound, setTotal, totalAt } from './totals';
export { isAlive as isOwnerAlive } from '../memory/stripes';
