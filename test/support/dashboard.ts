/** The series of an instrumented connection pool. */
export function registerPool(registry, pool, { active = 2, idle = 3, pending = 0 } = {}) {
  const options = { tags: { pool } };
  registry.gauge('pool.connections', undefined, options).setValue(active + idle);
  for (const [name, value] of Object.entries({ active, idle, pending, max: 10, min: 1 })) {
    registry.gauge(`pool.connections.${name}`, undefined, options).setValue(value);
  }

  for (const [name, millis] of Object.entries({ acquire: 3, usage: 40, creation: 20 })) {
    registry.timer(`pool.connections.${name}`, options).update(millis, 'milliseconds');
  }
  registry.meter('pool.connections.timeout', options).mark();
}

/** How many pixels of a chart have the colour of its first line, or of its bars. */
export function inkOf(page, chart) {
  return page.locator(`${chart} canvas`).evaluate((canvas) => {
    const ink = getComputedStyle(canvas).getPropertyValue('--first');
    const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    const wanted = [1, 3, 5].map((at) => parseInt(ink.slice(at, at + 2), 16));

    let pixels = 0;
    for (let at = 0; at < data.length; at += 4) {
      const isInk = wanted.every((part, channel) => Math.abs(data[at + channel] - part) < 4);
      if (isInk && data[at + 3] > 128) pixels++;
    }
    return pixels;
  });
}
