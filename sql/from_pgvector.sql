-- What a user of pgvector writes by habit, or misses beside real[]
\set ECHO none
\i sql/include/outcome.sql
\set ECHO all
SELECT expression, pg_temp.outcome(expression) FROM unnest(ARRAY[
	$$sketchnn_normalize('{3,-4}')$$,
	$$sketchnn_normalize('{0,0}')$$,
	$$sketchnn_normalize('{3e38,0,3e38,3e38,3e38}')$$,
	$$sketchnn_normalize('{1e-45}')$$,
	$$sketchnn_normalize('{1,NaN}')$$,
	$$SELECT sketchnn_mean(v) FROM (VALUES ('{1,2}'::real[]), (NULL), ('{2,6}')) t(v)$$,
	$$SELECT sketchnn_mean(v) FROM (VALUES ('{3e38}'::real[]), ('{3e38}')) t(v)$$,
	$$SELECT sketchnn_mean('{1}') IS NULL WHERE false$$,
	$$SELECT sketchnn_mean(v) FROM (VALUES ('{1,2}'::real[]), ('{2}')) t(v)$$,
	$$sketchnn_mean_finish('{1}')$$]) expression;

CREATE TABLE items AS SELECT id, ARRAY[id, id % 2]::real[] AS v FROM generate_series(1, 2000) id;
SELECT sketchnn_mean(v) OVER (ORDER BY id ROWS 1 PRECEDING) FROM items WHERE id <= 3;
BEGIN;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
EXPLAIN (COSTS off) SELECT sketchnn_mean(v) FROM items;
SELECT sketchnn_mean(v) FROM items;
COMMIT;

\set VERBOSITY default
CREATE INDEX items_v ON items USING sketchnn (v) WITH (m = 16, ef_construction = 64);
ALTER INDEX items_v RESET (m, ef_construction);
ALTER INDEX items_v SET (lists = 100);
CREATE INDEX ON items USING sketchnn (v vector_cosine_ops);
CREATE INDEX ON items USING sketchnn (v cosine);

-- An order that the index cannot serve is reported once, and to each EXPLAIN.
SELECT id FROM items ORDER BY v <=> '{1,1}' LIMIT 1;
SELECT id FROM items ORDER BY v <=> '{1,1}' LIMIT 1;
EXPLAIN (COSTS off) SELECT id FROM items ORDER BY -(v <#> '{1,1}') DESC LIMIT 1 \g /dev/null
SET sketchnn.warn_other_distance = off;
EXPLAIN (COSTS off) SELECT id FROM items ORDER BY v <=> '{1,1}' LIMIT 1 \g /dev/null
RESET sketchnn.warn_other_distance;

-- Not without a LIMIT, nor for another expression, nor beside an index that can.
EXPLAIN (COSTS off) SELECT id FROM items ORDER BY v <=> '{1,1}' \g /dev/null
EXPLAIN (COSTS off) SELECT id FROM items ORDER BY v[1:1] <=> '{1}' LIMIT 1 \g /dev/null
CREATE INDEX ON items USING sketchnn (v real_cosine_ops);
EXPLAIN (COSTS off) SELECT id FROM items ORDER BY v <=> '{1,1}' DESC LIMIT 1 \g /dev/null
DROP TABLE items;
