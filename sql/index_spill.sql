-- The option "spill": a row has a second entry, which shortens searches and changes no promise.
\set ECHO none
\i sql/include/search.sql
\set ECHO all
SET enable_seqscan = off;
SET jit = off;

-- 40 dimensions with no clusters, in 80: many neighbours lie in other balls.
CREATE FUNCTION pg_temp.value_of(id int) RETURNS real[] IMMUTABLE LANGUAGE sql
	RETURN (SELECT v || v FROM pg_temp.scattered(id, 40) v);
CREATE TEMP TABLE source AS SELECT id, pg_temp.value_of(id) AS v FROM generate_series(1, 30000) id;
CREATE TEMP TABLE queries AS SELECT pg_temp.value_of(-i) AS q FROM generate_series(1, 60) i;
SELECT q FROM queries LIMIT 1 \gset
CREATE TEMP TABLE items AS TABLE source;
CREATE TEMP TABLE truths AS SELECT q, pg_temp.sorted('items', q, 10) AS truth FROM queries;

CREATE FUNCTION pg_temp.judge(OUT recall float8, OUT balls float8) LANGUAGE plpgsql AS $$
BEGIN
	SELECT avg(share), avg(visited) INTO recall, balls
	FROM (SELECT pg_temp.recall(pg_temp.scanned('items', q, 10), truth) AS share,
		(sketchnn_last_scan()).buckets AS visited FROM truths OFFSET 0) searches;
END $$;

-- A search for more rows than have these ids visits every ball, and scores all their entries.
CREATE FUNCTION pg_temp.entries(first int, last int) RETURNS bigint LANGUAGE plpgsql SET enable_sort = off AS $$
BEGIN
	EXECUTE format('SELECT FROM items WHERE id BETWEEN %s AND %s ORDER BY v <-> pg_temp.value_of(0) LIMIT 10', first, last);
	RETURN (sketchnn_last_scan()).rows;
END $$;

-- So few rows get one entry each.
CREATE INDEX items_v ON items USING sketchnn (v, id);
SELECT pg_temp.entries(1, 100);

-- With two, a search misses under half as much as one that visits as many balls and ignores their guests.
CREATE FUNCTION pg_temp.guests_help() RETURNS text LANGUAGE plpgsql SET sketchnn.buckets = 0 AS $$
DECLARE
	spilled record := pg_temp.judge();
BEGIN
	PERFORM set_config('sketchnn.buckets', ceil(spilled.balls)::text, true);
	RETURN pg_temp.at_least(spilled.recall, 1 - least(0.05, (1 - (pg_temp.judge()).recall) / 2));
END $$;
ALTER INDEX items_v SET (spill = on);
REINDEX INDEX items_v;
SELECT sketchnn_check('items_v'), rows, pg_temp.entries(1, 100) BETWEEN 190 AND 200 FROM sketchnn_stats('items_v');
SELECT pg_temp.guests_help();

-- So it does after a build in many regions.
SET maintenance_work_mem = '1MB';
REINDEX INDEX items_v;
RESET maintenance_work_mem;
SELECT sketchnn_check('items_v'), rows, pg_temp.entries(1, 100) BETWEEN 190 AND 200 FROM sketchnn_stats('items_v');
SELECT pg_temp.guests_help();

-- No row comes twice, or is measured twice, and exact answers stay exact.
SELECT pg_temp.late_rows('items', :'q') >= 0;
SELECT ARRAY(SELECT id FROM items WHERE id <= 8 ORDER BY v <-> :'q' LIMIT 10)
	= ARRAY(SELECT id FROM source WHERE id <= 8 ORDER BY v <-> :'q'), (sketchnn_last_scan()).reranked;
SET sketchnn.recall = 1;
SELECT bool_and(pg_temp.scanned('items', q, 10) = truth) FROM truths;
RESET sketchnn.recall;

-- Partitions are searched together.
CREATE TEMP TABLE parts (LIKE source) PARTITION BY HASH (id);
CREATE TEMP TABLE part0 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TEMP TABLE part1 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parts TABLE source;
CREATE INDEX ON parts USING sketchnn (v) WITH (spill = on);
ANALYZE parts;
SELECT pg_temp.at_least(avg(pg_temp.recall(pg_temp.scanned('parts', q, 10), truth)), 0.95) FROM truths;

-- A count that is set by hand is one of different rows.
SET sketchnn.candidates = 30000;
SET sketchnn.double_filter = off;
SET work_mem = '32MB';
SELECT pg_temp.scanned('items', :'q', 10) = pg_temp.sorted('items', :'q', 10), (sketchnn_last_scan()).rows;
RESET sketchnn.candidates;
RESET sketchnn.double_filter;
RESET work_mem;

-- A calibrated curve holds too.
SELECT count(*) > 0 FROM sketchnn_calibrate('items_v');
SELECT pg_temp.at_least(recall, 0.95) FROM pg_temp.judge();

-- Inserts add guests, and splits and moves keep them.
TRUNCATE items;
INSERT INTO items TABLE source;
SELECT sketchnn_check('items_v'), pg_temp.entries(5001, 5100) > 160, pg_temp.entries(29901, 30000) > 190;
SELECT pg_temp.guests_help();

-- VACUUM removes the guests of dead rows, and finds new hosts for those of the balls that it merges.
REINDEX INDEX items_v;
DELETE FROM items WHERE id > 29900;
VACUUM (INDEX_CLEANUP on) items;
SELECT pg_temp.entries(29901, 30000);
DELETE FROM items WHERE id > 3000;
VACUUM items;
SELECT sketchnn_check('items_v'), pg_temp.entries(3001, 30000), pg_temp.entries(1, 100) > 180;
SELECT pg_temp.at_least(pg_temp.recall('items'), 0.95);

-- A row's old versions do not fill its hosts, and a search prunes the dead guests that it meets.
CREATE INDEX ON items ((id + 0));
DO $$ BEGIN FOR i IN 1 .. 1000 LOOP UPDATE items SET id = id + 1 WHERE id + 0 = 2999 + i; COMMIT; END LOOP; END $$;
SELECT pg_temp.entries(3000, 4000) < 300;
SELECT pg_temp.entries(3000, 4000) < 10;
SELECT sketchnn_check('items_v');

-- Copies lie on their centroid, and need no host.
TRUNCATE items;
INSERT INTO items SELECT id, pg_temp.value_of(id / 2000) FROM generate_series(0, 3999) id;
REINDEX INDEX items_v;
SELECT pg_temp.entries(1, 5), pg_temp.late_rows('items', :'q');

-- A large build spills by itself, unless it is asked not to, or to be small.
CREATE TEMP TABLE large AS
SELECT id, substr(string_agg(sha512(int4send(4 * id + part)), ''), 1, 256) AS v
FROM generate_series(1, 100000) id, generate_series(0, 3) part GROUP BY id;
CREATE FUNCTION pg_temp.largest_ball(options text, rows int = 100000, value text = 'v') RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
	largest bigint;
BEGIN
	EXECUTE format('CREATE INDEX sized ON large USING sketchnn ((%s)) WITH (%s) WHERE id <= %s', value, options, rows);
	largest := (sketchnn_stats('sized')).largest_bucket;
	DROP INDEX sized;
	RETURN largest;
END $$;
SELECT options, rows, value, pg_temp.largest_ball(options, rows, value) <= 96
FROM (VALUES ('seed = 0', 100000, 'v'), ('seed = 0', 99999, 'v'), ('seed = 0', 100000, 'substr(v, 2)'),
	('spill = off', 100000, 'v'), ('bits = 6', 100000, 'v')) cases(options, rows, value);

-- Where it cannot be had.
CREATE INDEX ON items USING sketchnn (id, v) WITH (spill = on);
CREATE INDEX ON items USING sketchnn (v) WITH (spill = on, bits = 0);
CREATE INDEX ON items USING sketchnn (v) WITH (spill = on, width = 4);
CREATE INDEX ON items USING sketchnn (chr(id)) WITH (spill = on);
CREATE INDEX ON items USING sketchnn (v) WITH (spill = 2);
