-- The plans that default settings give.
\set ECHO none
\i sql/include/search.sql
\set ECHO all
CREATE TABLE items (id int PRIMARY KEY, v real[]) WITH (autovacuum_enabled = off);
CREATE INDEX items_v ON items USING sketchnn (v);
INSERT INTO items SELECT i, pg_temp.clustered(i, 8) FROM generate_series(1, 20000) i;
INSERT INTO items VALUES (0, NULL);
CREATE FUNCTION pg_temp.plans(source text, q real[]) RETURNS TABLE (shape text, plan text)
LANGUAGE sql AS $$
	SELECT shape, pg_temp.plan(format('SELECT id FROM %s ' || shape, source, 'v <-> ' || quote_literal(q)))
	FROM unnest(ARRAY[
		'ORDER BY %s LIMIT 10', 'ORDER BY %s LIMIT 100', 'WHERE id > 100 ORDER BY %s LIMIT 10',
		'WHERE id < 100 ORDER BY %s LIMIT 10', 'ORDER BY %s', 'ORDER BY %s DESC LIMIT 10']) shape
$$;

-- Before the table has statistics, and after.
SELECT pg_temp.plan($$ SELECT id FROM items ORDER BY v <-> '{1,2,3,4,5,6,7,8}' LIMIT 10 $$);
VACUUM ANALYZE items;
SELECT * FROM pg_temp.plans('items', pg_temp.clustered(0, 8));
SELECT pg_temp.plan($$ SELECT id FROM items ORDER BY '{1,2,3,4,5,6,7,8}' <-> v LIMIT 10 $$);
SELECT pg_temp.plan($$ SELECT id FROM items ORDER BY v <-> ARRAY[1,2,3,4,5,6,7,8] LIMIT 10 $$);
SELECT pg_temp.plan($$ SELECT id FROM items ORDER BY v <-> (SELECT v FROM items WHERE id = 1) LIMIT 10 $$);
SELECT pg_temp.plan($$ SELECT id FROM items ORDER BY v <=> '{1,2,3,4,5,6,7,8}' LIMIT 10 $$);
SET sketchnn.recall = 1;
SELECT pg_temp.plan($$ SELECT id FROM items ORDER BY v <-> '{1,2,3,4,5,6,7,8}' LIMIT 10 $$);
RESET sketchnn.recall;

-- Wide rows make a sort dear and a fast disk makes the index cheap, yet all rows are sorted.
CREATE TABLE wide AS SELECT id, v, repeat('x', 1000) AS padding FROM items;
CREATE INDEX ON wide USING sketchnn (v);
ANALYZE wide;
SET random_page_cost = 1.1;
SET work_mem = '1MB';
SELECT pg_temp.plan($$ SELECT * FROM wide ORDER BY v <-> '{1,2,3,4,5,6,7,8}' $$) !~ 'Index';
RESET random_page_cost;
RESET work_mem;

-- Vectors out of line leave a table that looks small.
CREATE TABLE toasted (id int PRIMARY KEY, v real[]);
INSERT INTO toasted
	SELECT i, i::real || (SELECT pg_temp.scattered(0, 1535)) FROM generate_series(1, 2000) i;
CREATE INDEX toasted_v ON toasted USING sketchnn (v);
ANALYZE toasted;
SELECT pg_relation_size('toasted') < pg_table_size('toasted') / 20;
SELECT * FROM pg_temp.plans('toasted', pg_temp.scattered(0, 1536));
SET sketchnn.recall = 1;
SELECT * FROM pg_temp.plans('toasted', pg_temp.scattered(0, 1536)) LIMIT 1;
RESET sketchnn.recall;

SET plan_cache_mode = force_generic_plan;
PREPARE nearest(real[], int) AS SELECT id FROM items ORDER BY v <-> $1 LIMIT $2;
PREPARE nearest_toasted(real[], int) AS SELECT id FROM toasted ORDER BY v <-> $1 LIMIT $2;
PREPARE ten_toasted(real[]) AS SELECT id FROM toasted ORDER BY v <-> $1 LIMIT 10;
SELECT pg_temp.plan('EXECUTE nearest(NULL, 10)');
SELECT pg_temp.plan('EXECUTE nearest_toasted(NULL, 10)');
SELECT pg_temp.plan('EXECUTE ten_toasted(NULL)');
RESET plan_cache_mode;

-- count(*) is right even when the index is all that the planner is allowed.
ALTER TABLE items DROP CONSTRAINT items_pkey;
CREATE INDEX ON items USING sketchnn (v) WHERE id < 100;
SELECT count(*) FROM items;
SET enable_seqscan = off;
SET jit = off;
SELECT count(*) FROM items;
SELECT count(*) FROM items WHERE id < 100;
SELECT count(*) FROM items WHERE v IS NULL;

DROP TABLE items, wide, toasted;
