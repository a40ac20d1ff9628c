-- The counters, the sample of real queries, an index's own recall, and warming.
\set ECHO none
\i sql/include/search.sql
\i sql/include/outcome.sql
\pset tuples_only on
\set ECHO all
CREATE TABLE items WITH (autovacuum_enabled = off) AS
	SELECT id, id % 200 AS kind, pg_temp.scattered(id, 40) AS v FROM generate_series(1, 8000) id;
CREATE INDEX items_v ON items USING sketchnn (v);
ANALYZE items;
CREATE TEMP TABLE queries AS SELECT pg_temp.scattered(-i, 40) AS q FROM generate_series(1, 60) i;
SELECT q FROM queries LIMIT 1 \gset
CREATE TEMP VIEW usage AS SELECT * FROM sketchnn_stat_indexes WHERE indexrelid = 'items_v'::regclass;
CREATE TEMP VIEW traffic AS SELECT count(*) FROM queries, LATERAL (SELECT FROM items ORDER BY v <-> q LIMIT 10) s;

SELECT relname, searches, rows_scored, sampled_queries, recall, stats_reset FROM usage;
SELECT cardinality(pg_temp.scanned('items', :'q', 10));
SELECT searches, rows_scored = s.rows, u.distances = s.distances, turned_exact, changed_plan, dead_rows
FROM usage u, sketchnn_last_scan() s;
TABLE traffic;
SELECT cardinality(pg_temp.scanned('items', :'q', 5000));
SELECT count(*) FROM (SELECT FROM items WHERE kind::text LIKE '7' OR kind::text LIKE '_77' ORDER BY v <-> :'q' LIMIT 10) s;
BEGIN;
DELETE FROM items WHERE id IN (SELECT id FROM items ORDER BY (v <-> :'q') + 0 * length(v::text) LIMIT 3);
SELECT cardinality(pg_temp.scanned('items', :'q', 10));
ROLLBACK;
SELECT searches, turned_exact, changed_plan, dead_rows, sampled_queries FROM usage;
SELECT sketchnn_stat_reset('items_v');
SELECT searches, dead_rows, stats_reset IS NOT NULL FROM usage;

-- The option holds unless the setting is set, even to its default.
ALTER INDEX items_v SET (recall = 0);
ALTER INDEX items_v SET (recall = 0.3);
SELECT pg_temp.recall('items') AS low \gset
SET sketchnn.recall = 0.95;
SELECT :low < 0.8, pg_temp.at_least(pg_temp.recall('items'), 0.93);
RESET sketchnn.recall;
BEGIN;
SET LOCAL sketchnn.recall = 1;
SELECT pg_temp.recall('items');
COMMIT;
SELECT pg_temp.recall('items') = :low;
ALTER INDEX items_v SET (recall = 1, approximate = ranking);
SELECT pg_temp.recall('items'), pg_temp.plan(format('SELECT FROM items ORDER BY v <-> %L LIMIT 1', :'q'));
SELECT ARRAY(SELECT id FROM items ORDER BY (v <-> :'q') + kind / 1e3 LIMIT 20)
	= ARRAY(SELECT id FROM (TABLE items OFFSET 0) every ORDER BY (v <-> :'q') + kind / 1e3 LIMIT 20);

-- Real queries are kept on request, also in a read-only transaction, and give the recall that they have.
ALTER INDEX items_v SET (recall = 0.3);
SELECT pg_temp.outcome($$sketchnn_measure_recall('items_v')$$);
ALTER INDEX items_v SET (sample_queries = 100);
SELECT sketchnn_stat_reset('items_v');
BEGIN READ ONLY;
TABLE traffic;
SELECT queries, abs(recall - :low) < 1e-9, margin BETWEEN 0.02 AND 0.1 FROM sketchnn_measure_recall('items_v');
COMMIT;
SELECT queries, recall > :low FROM sketchnn_measure_recall('items_v', 5, 'kind = 7');
SELECT searches, sampled_queries, abs(recall - :low) < 1e-9, recall_margin > 0, recall_measured <= now() FROM usage;
TABLE traffic;
SELECT sampled_queries FROM usage;

-- Who sees what.
CREATE ROLE regress_monitor IN ROLE pg_monitor;
CREATE ROLE regress_reader;
GRANT SELECT (v) ON items TO regress_reader;
CREATE FUNCTION pg_temp.view_of_role() RETURNS SETOF text LANGUAGE sql AS $$
	SELECT pg_temp.outcome(expression) FROM unnest(ARRAY[
		'SELECT (searches, recall > 0) FROM sketchnn_stat_indexes WHERE indexrelname = ''items_v''',
		'(sketchnn_measure_recall(''items_v'')).queries > 0', 'sketchnn_stat_reset(''items_v'')',
		'(sketchnn_evaluate_where(''items_v'', ''current_user = ''''regress_reader'''''', queries => 3)).queries',
		'(sketchnn_evaluate_where(''items_v'', ''kind = 1'', queries => 3)).queries']) expression $$;
SET ROLE regress_monitor;
SELECT pg_temp.view_of_role();
SET ROLE regress_reader;
SELECT pg_temp.view_of_role();
RESET ROLE;
GRANT SELECT ON items TO regress_reader;
SET ROLE regress_reader;
SELECT pg_temp.view_of_role();
RESET ROLE;
ALTER TABLE items ENABLE ROW LEVEL SECURITY;
SET ROLE regress_reader;
SELECT pg_temp.outcome($$sketchnn_measure_recall('items_v')$$);
RESET ROLE;
ALTER INDEX items_v RESET (sample_queries);
SELECT sampled_queries FROM usage;

-- A condition is only that.
SELECT pg_temp.outcome(format('sketchnn_evaluate_where(%L, %L, queries => 2)', 'items_v', condition))
FROM unnest(ARRAY[NULL, 'id', 'true); DELETE FROM items WHERE (true', 'false -- none']) condition;
CREATE FUNCTION same(v real[]) RETURNS real[] IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN v; END';
CREATE INDEX items_same ON items USING sketchnn (same(v)) WHERE id < 100;
ALTER TABLE items OWNER TO regress_reader;
SELECT pg_temp.outcome($$sketchnn_evaluate_where('items_same', 'true')$$);

-- Partitions are evaluated as a statement searches them, with one pass over each.
CREATE TABLE parts (LIKE items) PARTITION BY HASH (id);
CREATE TABLE parts_0 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parts_1 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parts TABLE items;
CREATE INDEX parts_v ON parts USING sketchnn (v) WITH (recall = 0.3, sample_queries = 60);
SELECT pg_temp.recall('parts') AS joint \gset
BEGIN;
SELECT pg_stat_get_xact_numscans('parts_0'::regclass) AS scans \gset
SELECT queries, recall < 0.95, abs(recall - :joint) < 1e-9 FROM sketchnn_measure_recall('parts_v');
SELECT pg_stat_get_xact_numscans('parts_0'::regclass) - :scans;
COMMIT;
SELECT queries, abs(recall - :joint) < 0.15 FROM sketchnn_evaluate('parts_v');
SELECT indexrelname, searches, recall IS NOT NULL FROM sketchnn_stat_indexes WHERE relname ~ '^parts' ORDER BY 1;
SELECT rows FROM sketchnn_stats('parts_v');

-- Warming reads the buckets and what leads to them, but not the values.
CREATE INDEX items_tree ON items USING sketchnn (v) WITH (width = 3);
SELECT sketchnn_prewarm(index) / 8192 BETWEEN leaves + 2 AND leaves + 10, pages > 2 * leaves
FROM unnest('{items_v, items_tree, parts_v}'::regclass[]) index, sketchnn_stats(index);

-- A long evaluation says how far it is.
CREATE TABLE long AS SELECT (SELECT string_agg(sha512(int4send(id * 250 + i)), '') FROM generate_series(1, 250) i) AS v
FROM generate_series(1, 700) id;
CREATE INDEX long_v ON long USING sketchnn (v);
SELECT queries FROM sketchnn_evaluate('long_v', 1, 500);

-- Another connection sees the counts.
DROP VIEW usage, traffic;
\connect
SELECT searches FROM sketchnn_stat_indexes WHERE relname = 'parts_0';

DROP TABLE items, parts, long;
DROP FUNCTION same;
DROP ROLE regress_monitor, regress_reader;
