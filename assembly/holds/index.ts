export {
  changeGauge,
  isGaugeSet,
  ownGaugeValue,
  replaceChanges,
  setGauge,
  takeOverGauge,
} from './gauge';
export { closeSeries, joinSeries, leaveSeries, ownStripeIndex } from './membership';
export { emitGauge, emitThreadValues, endReading } from './reading';
export { setBound, setTotal, totalAt } from './totals';
export { isAlive as isOwnerAlive } from '../memory/stripes';
