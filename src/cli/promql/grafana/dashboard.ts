// Runs during the build, which keeps its result for `shardmeter grafana`. So Grafana's SDK checks
// the dashboard's schema, and is no part of the package.

import {
  type Dashboard,
  DashboardBuilder,
  DashboardCursorSync,
  DatasourceVariableBuilder,
  QueryVariableBuilder,
  RowBuilder,
  VariableRefresh,
} from '@grafana/grafana-foundation-sdk/dashboard';
import { DataqueryBuilder } from '@grafana/grafana-foundation-sdk/prometheus';
import { PanelBuilder } from '@grafana/grafana-foundation-sdk/timeseries';
import { METRIC_NAMES, type MetricNames } from '../metric-names.js';
import { type Panel, rowsOf } from './panels.js';

const DATA_SOURCE = { type: 'prometheus', uid: '${datasource}' };

const GRID_COLUMNS = 24;
const PANEL_HEIGHT = 8;

function labelVariable(label: string, series: string): QueryVariableBuilder {
  return new QueryVariableBuilder(label)
    .datasource(DATA_SOURCE)
    .query(`label_values(${series}, ${label})`)
    .refresh(VariableRefresh.OnTimeRangeChanged)
    .multi(true)
    .includeAll(true)
    .current({ text: 'All', value: '$__all' });
}

function timeSeries({ title, unit, queries }: Panel): PanelBuilder {
  const targets = queries.map(({ expr, legend, exemplars = false }, index) =>
    new DataqueryBuilder()
      .refId('ABCDEF'[index]!)
      .expr(expr)
      .legendFormat(legend)
      .exemplar(exemplars)
      .range(),
  );
  return new PanelBuilder().title(title).unit(unit).min(0).datasource(DATA_SOURCE).targets(targets);
}

function dashboardOf(convention: string, names: MetricNames): Dashboard {
  const requests = `${names.server.histogram}_count`;
  const dashboard = new DashboardBuilder(`Node service (${convention} names)`)
    .uid(`shardmeter-${convention}`)
    .tags(['shardmeter', 'nodejs'])
    .time({ from: 'now-1h', to: 'now' })
    .refresh('30s')
    .tooltip(DashboardCursorSync.Crosshair)
    .withVariable(
      new DatasourceVariableBuilder('datasource').label('data source').type('prometheus'),
    )
    .withVariable(labelVariable('job', requests))
    .withVariable(labelVariable('instance', `${requests}{job=~"$job"}`));

  let id = 0;
  for (const { title, panels } of rowsOf(names)) {
    dashboard.withRow(new RowBuilder(title).id(++id));
    for (const panel of panels) {
      const width = GRID_COLUMNS / panels.length;
      dashboard.withPanel(timeSeries(panel).id(++id).span(width).height(PANEL_HEIGHT));
    }
  }
  return dashboard.build();
}

export const DASHBOARDS = Object.fromEntries(
  Object.entries(METRIC_NAMES).map(([convention, names]) => [
    convention,
    dashboardOf(convention, names),
  ]),
);
