/** Gives a function that records requests as `instrumentServer` does, or with options as others do. */
export function requestRecorder(registry, options = {}) {
  const family = registry.timerFamily(
    'http.server.requests',
    ['method', 'route', 'status'],
    options,
  );

  return (line, millis, times = 1) => {
    const [method, route, status] = line.split(' ');
    const timer = family.with({ method, route, status });
    for (let request = 0; request < times; request++) timer.update(millis, 'ms');
  };
}

export const LONG_ROUTE =
  '/api/v2/organizations/:organizationId/projects/:projectId/environments/:environmentId/deployments';
