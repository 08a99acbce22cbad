export const HELP = `Usage: shardmeter [command] [process] [options]

Looks into a running Node process that uses shardmeter. A process opts in with
node --import shardmeter/register, startInspection() or its config file.

Commands:
  list                             The processes that are open (the default)
  top [process]                    Its routes and metrics, live. ? for the keys
  snapshot [process]               Its metrics, once
  health [process]                 Runs its health checks
  threads [process]                Each thread's state and stack
  stalls [process]                 When its event loops stood still, and where
  profile [process]                A thread's hottest functions
  get [process] [control]          Its controls: what may change as it runs
  set <process> <control> <value>  Changes one. Never over a URL
  report <file> [file]             A saved snapshot, or two and their changes
  grafana                          Prints a Grafana dashboard for monitor()
  alerts                           Prints Prometheus alerting rules for it
  alias [--undo]                   Puts the drop-in in prom-client's place, in
                                   the project of this folder

A process is an id or a name from the list, the URL or host:port of an admin
server, or a URL that ends in /metrics. It may be left out when the list has
only one.

Options:
  -f, --filter <words>    top, snapshot, report: names that have each word;
                          * matches anything
  -s, --sort <column>     top, snapshot: name, kind, value, m1, mean, p50, p95,
                          p99 or max, and in top also rate, errors or latency
  -r, --reverse           top, snapshot: the other way round
      --registry <name>   top, snapshot: one of SharedMetricRegistries
  -i, --interval <time>   top: between readings (1s)
  -n, --count <number>    top: ends after so many readings
      --routes            top: the routes, also with a filter or in a pipe
      --seconds <number>  profile: for how long, at most 60 (10)
      --heap              profile: allocations in place of CPU time
      --thread <id>       profile: a worker from threads (0, the main thread)
      --out <file>        profile: a flame graph if it ends in .html, or else
                          the raw profile, for Chrome DevTools
      --fail-above <rise> report: such as p99=10%. It may be given many times
      --names <names>     grafana, alerts: monitor()'s option names (shardmeter)
      --json              JSON in place of a table. Not for top
      --timeout <time>    How long to wait for an answer (30s)
  -h, --help
  -v, --version

Environment:
  SHARDMETER_SOCKET_DIR   Where the sockets are, if the process was given one
  SHARDMETER_TOKEN        The token of an admin server

Exit code: 0 for success, 1 if a health check is unhealthy or a figure rose
more than --fail-above allows, 2 for any error.`;
