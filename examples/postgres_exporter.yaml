# For postgres_exporter's --extend.query-path, with a role in pg_monitor.
sketchnn:
  query: |
    SELECT current_database() AS datname, schemaname, indexrelname,
           searches, rows_scored, turned_exact, dead_rows, recall
    FROM sketchnn_stat_indexes WHERE searches IS NOT NULL
  metrics:
    - datname: {usage: LABEL}
    - schemaname: {usage: LABEL}
    - indexrelname: {usage: LABEL}
    - searches: {usage: COUNTER, description: Searches}
    - rows_scored: {usage: COUNTER, description: Rows scored}
    - turned_exact: {usage: COUNTER, description: Searches that turned exact}
    - dead_rows: {usage: COUNTER, description: Dead rows met}
    - recall: {usage: GAUGE, description: Last measured recall}
