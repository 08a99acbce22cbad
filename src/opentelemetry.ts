export { MetricProducer, type ProducerOptions } from './formats/opentelemetry/producer.js';
export { MeterProvider, type MeterProviderOptions } from './opentelemetry/meter-provider.js';
