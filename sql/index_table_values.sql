-- With bits = 0 the index keeps no values, and takes them from the table.
\set ECHO none
\i sql/include/search.sql
\set ECHO all
SET client_min_messages = warning;
CREATE TEMP TABLE source AS SELECT i AS id, pg_temp.clustered(i, 131) AS v FROM generate_series(1, 4000) i;
CREATE TEMP TABLE queries AS SELECT pg_temp.clustered(100000 + i, 131) AS q FROM generate_series(1, 40) i;
SELECT q FROM queries LIMIT 1 \gset

-- Half of the rows come by inserts, a third are deleted, and some have no distance.
CREATE FUNCTION pg_temp.fill(class text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
	DROP TABLE IF EXISTS items;
	CREATE TEMP TABLE items AS SELECT * FROM source WHERE id <= 2000;
	INSERT INTO items VALUES (-1, NULL), (-2, array_fill(0, '{131}'));
	EXECUTE format('CREATE INDEX items_v ON items USING sketchnn (v %s) WITH (bits = 0)', class);
	INSERT INTO items SELECT * FROM source WHERE id > 2000;
	DELETE FROM items WHERE id % 3 = 0;
	PERFORM sketchnn_check('items_v');
END $$;
SELECT op, pg_temp.fill(class), pg_temp.at_least(pg_temp.recall('items', 10, op), 0.93),
	(SELECT reranked BETWEEN 10 AND 1000 FROM sketchnn_last_scan() WHERE op IS NOT NULL),
	pg_temp.scanned('items', :'q', NULL, op) = pg_temp.sorted('items', :'q', NULL, op)
FROM (VALUES ('real_cosine_ops', '<=>'), ('real_ip_ops', '<#>'), ('real_l1_ops', '<+>'), ('real_l2_ops', '<->'))
	classes(class, op);
SET sketchnn.recall = 1;
SELECT pg_temp.recall('items');
RESET sketchnn.recall;
VACUUM items;
SELECT sketchnn_check('items_v'), pg_temp.at_least(pg_temp.recall('items'), 0.93),
	pg_temp.at_least((sketchnn_evaluate('items_v')).recall, 0.9);
SELECT FROM sketchnn_calibrate('items_v');
SELECT pg_temp.at_least(pg_temp.recall('items'), 0.9);

-- Searches prune the dead rows that they meet.
REINDEX INDEX items_v;
DELETE FROM items WHERE id IN (SELECT id FROM source ORDER BY v <-> :'q' LIMIT 300);
SELECT pg_temp.at_least(pg_temp.recall(pg_temp.scanned('items', :'q', 10), pg_temp.sorted('items', :'q', 10)), 0.8);
SELECT rows AS among_dead FROM sketchnn_last_scan() \gset
SELECT cardinality(pg_temp.scanned('items', :'q', 10)), (sketchnn_last_scan()).rows < :among_dead / 2;

-- A row takes about 12 bytes beside its entry.
CREATE INDEX usual ON source USING sketchnn (v);
CREATE INDEX small ON source USING sketchnn (v) WITH (bits = 0);
SELECT (pg_relation_size('usual') - pg_relation_size('small')) / 4000 BETWEEN 120 AND 140;

-- Balls are split while they hold rows whose chunks in TOAST are gone, compressed or not.
CREATE TEMP TABLE long (id int, v real[], doubled real[]);
ALTER TABLE long ALTER v SET STORAGE external;
CREATE FUNCTION pg_temp.long_rows(first int, last int) RETURNS SETOF long LANGUAGE sql AS $$
	SELECT i, v, v || array_fill(0::real, '{1000}')
	FROM generate_series(first, last) i, pg_temp.clustered(i, 600) v $$;
INSERT INTO long SELECT * FROM pg_temp.long_rows(1, 300);
CREATE INDEX long_v ON long USING sketchnn (v) WITH (bits = 0);
CREATE INDEX long_part ON long USING sketchnn ((doubled[1:200])) WITH (bits = 0);
DELETE FROM long WHERE id % 4 = 0;
SELECT reltoastrelid::regclass AS toast FROM pg_class WHERE oid = 'long'::regclass \gset
VACUUM :toast;
SELECT sketchnn_check('long_v'), sketchnn_check('long_part');
INSERT INTO long SELECT * FROM pg_temp.long_rows(301, 700);
SELECT sketchnn_check('long_v'), sketchnn_check('long_part'), bool_and(pg_column_compression(doubled) IS NOT NULL)
FROM long;
SELECT pg_temp.scanned('long', q, NULL) = pg_temp.sorted('long', q, NULL) FROM pg_temp.clustered(0, 600) q;

-- Of a HOT chain that is older than the index, the value is that of the last version that counts.
CREATE TEMP TABLE chains WITH (fillfactor = 25) AS SELECT id, v[1:20] FROM source WHERE id <= 500;
BEGIN;
UPDATE chains SET v = pg_temp.scattered(id, 20);
SAVEPOINT undone;
UPDATE chains SET v = pg_temp.scattered(-id, 20);
ROLLBACK TO undone;
CREATE INDEX chains_v ON chains USING sketchnn (v) WITH (bits = 0);
SELECT sketchnn_check('chains_v');
INSERT INTO chains SELECT id, v[1:20] FROM source WHERE id > 2000;
COMMIT;
SELECT sketchnn_check('chains_v');

-- An update that is rolled back has moved some values into TOAST, which then loses them.
CREATE TEMP TABLE moved (id int, v real[], note text) WITH (fillfactor = 50);
ALTER TABLE moved ALTER v SET STORAGE external;
INSERT INTO moved SELECT i, pg_temp.clustered(i, 384) FROM generate_series(1, 200) i;
CREATE INDEX moved_v ON moved USING sketchnn (v) WITH (bits = 0);
BEGIN;
UPDATE moved SET note = (SELECT string_agg(md5(i::text), '') FROM generate_series(1, 25) i) WHERE id % 4 = 0;
ROLLBACK;
SELECT reltoastrelid::regclass AS toast FROM pg_class WHERE oid = 'moved'::regclass \gset
VACUUM :toast;
INSERT INTO moved SELECT i, pg_temp.clustered(i, 384) FROM generate_series(201, 900) i;
SELECT sketchnn_check('moved_v');

-- Distances that overflow.
CREATE TEMP TABLE huge AS SELECT id, ARRAY[id * 1e35, -id * 1e35]::real[] AS v FROM generate_series(-300, 300) id;
CREATE INDEX ON huge USING sketchnn (v real_ip_ops) WITH (bits = 0);
SELECT pg_temp.scanned('huge', q, NULL, '<#>') = pg_temp.sorted('huge', q, NULL, '<#>')
FROM (VALUES ('{3e38,-3e38}'::real[]), ('{0,0}')) queries(q);

-- A new setting waits for REINDEX.
ALTER INDEX small RESET (bits);
INSERT INTO source SELECT id + 4000, v FROM source WHERE id <= 100;
SELECT sketchnn_check('small'), pg_relation_size('small') < pg_relation_size('usual') / 2;
REINDEX INDEX small;
SELECT pg_relation_size('small') < pg_relation_size('usual') / 2;

CREATE INDEX ON source USING sketchnn (v) WITH (bits = 0, width = 4);
CREATE INDEX ON source USING sketchnn ((id::text)) WITH (bits = 0);

-- These would run for any role, on rows that it may not read.
CREATE FUNCTION pg_temp.same(v real[]) RETURNS real[] IMMUTABLE LANGUAGE sql RETURN v;
CREATE DOMAIN pg_temp.checked AS real[] CHECK (pg_temp.same(VALUE) IS NOT NULL);
CREATE INDEX ON source USING sketchnn ((id % 2), pg_temp.same(v)) WITH (bits = 0);
CREATE INDEX ON source USING sketchnn ((v::pg_temp.checked)) WITH (bits = 0);
CREATE INDEX ON source USING sketchnn (cardinality(pg_temp.same(v)), (v || 1::real)) WITH (bits = 0);
