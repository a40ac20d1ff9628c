-- sketchnn_check passes sound indexes, and sketchnn_stats agrees with counts made in SQL.
\i sql/include/outcome.sql
SELECT setseed(0.5);
CREATE TABLE things (id int, v real[], word text, bits sketch, note int) WITH (fillfactor = 70, autovacuum_enabled = off);
CREATE VIEW new_things AS
	SELECT id, array_agg(random()::real) AS v, substr(md5(random()::text), 1, 7) AS word,
		(random() * 1e9)::int::bit(30)::varbit::sketch AS bits
	FROM generate_series(1, 900) id, generate_series(1, 36) GROUP BY id;
CREATE INDEX things_grown ON things USING sketchnn (v);
SELECT sketchnn_check('things_grown'), * FROM sketchnn_stats('things_grown');

INSERT INTO things SELECT * FROM new_things;
INSERT INTO things VALUES (0, NULL, NULL, NULL), (0, array_fill(0, '{36}'), repeat('long', 3000), NULL);
SELECT sketchnn_train('things', 'things', 'v', width => 9, method => 'qbp');
CREATE INDEX things_flat ON things USING sketchnn (v) WITH (pivots = 'things', split = off);
CREATE INDEX things_cosine ON things USING sketchnn (v real_cosine_ops) WITH (width = 1);
CREATE INDEX things_l1 ON things USING sketchnn (v real_l1_ops) WHERE id % 3 = 0;
CREATE INDEX things_ip ON things USING sketchnn ((v[1:4]) real_ip_ops);
CREATE INDEX things_word ON things USING sketchnn (word);
CREATE INDEX things_bits ON things USING sketchnn (bits);
CREATE VIEW checked AS SELECT count(sketchnn_check(indexrelid)) FROM pg_index WHERE indrelid = 'things'::regclass;
TABLE checked;

-- HOT chains, dead and aborted rows, copies that outgrow a page, and reused slots.
UPDATE things SET note = 1 WHERE id % 4 = 0;
UPDATE things SET note = 2 WHERE id % 8 = 0;
UPDATE things SET id = id + 1 WHERE id % 10 = 0;
DELETE FROM things WHERE id % 7 = 3;
BEGIN;
INSERT INTO things SELECT * FROM new_things LIMIT 100;
TABLE checked;
ROLLBACK;
INSERT INTO things SELECT 2, v, word, bits FROM things, generate_series(1, 700) WHERE id = 2;
TABLE checked;
VACUUM things;
INSERT INTO things SELECT * FROM new_things LIMIT 300;
SET maintenance_work_mem = '1MB';
SET sketchnn.simd = portable;
TABLE checked;
RESET sketchnn.simd;

SELECT format_version, s.rows = sum(n), dimensions, width, split, buckets = count(*),
	buckets + empty_buckets, splits, depth, largest_bucket = max(n), leaves < buckets,
	pages = pg_relation_size('things_flat') / current_setting('block_size')::int, wide_bits
FROM sketchnn_stats('things_flat') s,
	(SELECT count(*) AS n FROM things WHERE v IS NOT NULL GROUP BY sketchnn_sketch(v, 'things')) sketches
GROUP BY 1, s.rows, 3, 4, 5, buckets, 7, 8, 9, largest_bucket, leaves, pages, wide_bits;
SELECT index, rows = (SELECT count(v) FROM things) - zeros, width, split,
	buckets + empty_buckets = 2 ^ width + splits, depth BETWEEN 1 AND splits, largest_bucket >= 701, leaves > buckets
FROM (VALUES ('things_grown', 0), ('things_cosine', 1)) cases (index, zeros), sketchnn_stats(index::regclass);
SELECT dimensions FROM sketchnn_stats('things_bits') UNION ALL SELECT dimensions FROM sketchnn_stats('things_word');
SELECT count(*), min(k), max(k), min(recall), max(recall), bool_and(candidates >= 1 AND rerank >= 1), min(calibrated_rows) > 1000
FROM sketchnn_stats('things_cosine'), jsonb_to_recordset(curve) AS (k int, recall float8, candidates int, rerank int);

-- A function that is not as immutable as it says makes the index disagree with the table.
CREATE TABLE shifting AS SELECT id FROM generate_series(1, 5) id;
CREATE FUNCTION shift() RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$BEGIN RETURN current_setting('test.shift'); END$$;
SET test.shift = 3;
CREATE INDEX shifting_value ON shifting USING sketchnn ((ARRAY[id + shift()]::real[]));
CREATE INDEX shifting_rows ON shifting USING sketchnn ((ARRAY[id]::real[])) WHERE id <= shift();
\c
\set VERBOSITY default
SET test.shift = 4;
SELECT sketchnn_check('shifting_value');
SELECT sketchnn_check('shifting_rows');
\c
SET test.shift = 2;
SELECT sketchnn_check('shifting_rows');

-- A partitioned index checks its partitions, at any depth.
CREATE TABLE parts (id int) PARTITION BY RANGE (id);
CREATE TABLE parts_low PARTITION OF parts FOR VALUES FROM (0) TO (2);
CREATE TABLE parts_high PARTITION OF parts FOR VALUES FROM (2) TO (9) PARTITION BY RANGE (id);
CREATE TABLE parts_highest PARTITION OF parts_high DEFAULT;
INSERT INTO parts SELECT generate_series(0, 8);
CREATE INDEX parts_id ON parts USING sketchnn ((ARRAY[id]::real[])) WHERE id <= shift();
SELECT sketchnn_check('parts_id');
SELECT rows, buckets, pages, curve IS NULL FROM sketchnn_stats('parts_id');
\c
SET test.shift = 3;
SELECT sketchnn_check('parts_id');

DROP TABLE things, shifting, parts CASCADE;
DROP VIEW new_things;
DROP FUNCTION shift;
SELECT sketchnn_drop_pivots('things');
