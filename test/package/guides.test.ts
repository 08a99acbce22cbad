import { describe, it } from 'vitest';
import { followGuide, GUIDE_MILLIS, readGuide } from '../support/guides';

describe('from an empty folder, with the packed package', { timeout: GUIDE_MILLIS }, () => {
  // test/interop/service-guide.test.ts goes on from there, with the real Prometheus.
  it("the service's guide works up to Prometheus", () =>
    followGuide(readGuide('service').split(/^## .* Prometheus$/m)[0]));

  it("the worker pool's guide works", () => followGuide(readGuide('worker-pool')));

  it("the load test's guide works", () => followGuide(readGuide('load-test')));

  it('the guide to what is slow works', () => followGuide(readGuide('find-what-is-slow')));
});
