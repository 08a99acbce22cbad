import { beforeAll, it } from 'vitest';
import { followGuide, GUIDE_MILLIS, readGuide } from '../support/guides';
import { installFromDebian } from './support/daemons';

beforeAll(() => installFromDebian('prometheus'));

it("the service's guide ends in a p99 from Prometheus", { timeout: GUIDE_MILLIS }, () =>
  followGuide(readGuide('service')),
);
