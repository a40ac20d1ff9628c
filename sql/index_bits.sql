-- The option "bits": vectors are stored coarsely, and no answer depends on that.
\set ECHO none
\i sql/include/search.sql
\set ECHO all
CREATE TEMP TABLE source AS SELECT i AS id, pg_temp.clustered(i, 131) AS v FROM generate_series(1, 4000) i;
CREATE TEMP TABLE queries AS SELECT pg_temp.clustered(100000 + i, 131) AS q FROM generate_series(1, 40) i;
SELECT q FROM queries LIMIT 1 \gset

-- Half of the rows come by inserts, and a tenth are deleted.
CREATE FUNCTION pg_temp.fill(class text, options text) RETURNS void
LANGUAGE plpgsql SET client_min_messages = warning AS $$
BEGIN
	DROP TABLE IF EXISTS items;
	CREATE TEMP TABLE items AS SELECT * FROM source WHERE id <= 2000;
	EXECUTE format('CREATE INDEX items_v ON items USING sketchnn (v %s) WITH (%s)', class, options);
	INSERT INTO items SELECT * FROM source WHERE id > 2000;
	DELETE FROM items WHERE id % 10 = 0;
	PERFORM sketchnn_check('items_v');
END $$;
SELECT op, options, pg_temp.fill(class, options), pg_temp.at_least(pg_temp.recall('items', 10, op), 0.93),
	pg_temp.scanned('items', :'q', NULL, op) = pg_temp.sorted('items', :'q', NULL, op)
FROM (VALUES ('real_l2_ops', '<->'), ('real_cosine_ops', '<=>'), ('real_ip_ops', '<#>'), ('real_l1_ops', '<+>'))
		classes(class, op),
	unnest('{seed = 0, bits = 3}'::text[]) options;
SELECT pg_temp.fill('', 'bits = 4, width = 4'), pg_temp.at_least(pg_temp.recall('items'), 0.9);

-- Each bit less saves about 17 bytes a row, and the default is 7.
CREATE FUNCTION pg_temp.pages(options text, rows text = 'source') RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
	pages bigint;
BEGIN
	EXECUTE format('CREATE INDEX sized ON %s USING sketchnn (v) WITH (%s)', rows, options);
	pages := pg_relation_size('sized') / current_setting('block_size')::int;
	DROP INDEX sized;
	RETURN pages;
END $$;
SELECT (pg_temp.pages('bits = 8') - pg_temp.pages('bits = 3')) * 8192 / 4000 BETWEEN 80 AND 100,
	pg_temp.pages('seed = 0') = pg_temp.pages('bits = 7'), pg_temp.pages('bits = 7') < pg_temp.pages('bits = 8');

-- Short vectors keep their 8 bits, and small whole numbers stay exact.
CREATE TEMP TABLE short AS SELECT id, v[1:127] FROM source;
CREATE TEMP TABLE whole AS SELECT id, ARRAY(SELECT round(30 * x) FROM unnest(v) x)::real[] AS v FROM source;
SELECT rows, pg_temp.pages('bits = 3', rows) = pg_temp.pages('bits = 8', rows) FROM unnest('{short, whole}'::text[]) rows;

-- One index may have both kinds of row.  A new setting waits for REINDEX.
SELECT pg_temp.fill('', 'bits = 3');
ALTER INDEX items_v SET (bits = 6);
INSERT INTO items SELECT * FROM whole WHERE id <= 300;
INSERT INTO items SELECT * FROM source WHERE id % 10 = 0;
VACUUM items;
SELECT sketchnn_check('items_v'), pg_temp.scanned('items', :'q', NULL) = pg_temp.sorted('items', :'q', NULL);
SELECT pg_relation_size('items_v') AS coarse_size \gset
REINDEX INDEX items_v;
SELECT sketchnn_check('items_v'), pg_relation_size('items_v') > :coarse_size;

-- Near copies are far closer to each other than to their stored forms.
TRUNCATE items, queries;
ALTER INDEX items_v SET (bits = 3);
INSERT INTO items
	SELECT i, ARRAY(SELECT v[j] + 0.01 * pg_temp.noise(i, -j) FROM generate_series(1, 131) j)
	FROM generate_series(1, 4000) i JOIN source ON id = 1 + i % 100;
REINDEX INDEX items_v;
INSERT INTO queries SELECT v FROM items WHERE id <= 40;
SELECT pg_temp.at_least(pg_temp.recall('items'), 0.95), pg_temp.recall('items', 1);

-- So they are in a tree, whose stages must then widen.
ALTER INDEX items_v SET (bits = 4, width = 4);
REINDEX INDEX items_v;
SELECT pg_temp.at_least(pg_temp.recall('items'), 0.95), (sketchnn_last_scan()).reranked > 0;

-- Past 384 dimensions, a wide sketch spares bits too.  Stored indexes rely on these sizes.
CREATE FUNCTION pg_temp.wide_bits(dimensions int, bits int) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
	found int;
BEGIN
	CREATE TEMP TABLE one AS SELECT pg_temp.scattered(1, dimensions) AS v;
	EXECUTE format('CREATE INDEX one_v ON one USING sketchnn (v) WITH (bits = %s)', bits);
	found := (sketchnn_stats('one_v')).wide_bits;
	DROP TABLE one;
	RETURN found;
END $$;
SELECT dimensions, pg_temp.wide_bits(dimensions, 7), pg_temp.wide_bits(dimensions, 8)
FROM unnest('{384, 512, 768, 1536, 3072}'::int[]) dimensions;

-- A packed value that is still too long for a page.
CREATE TEMP TABLE long AS SELECT i AS id, pg_temp.scattered(i, 16000) AS v FROM generate_series(1, 6) i;
CREATE INDEX long_v ON long USING sketchnn (v) WITH (bits = 5);
INSERT INTO long SELECT i, pg_temp.scattered(i, 16000) FROM generate_series(7, 40) i;
SELECT sketchnn_check('long_v'), pg_temp.scanned('long', q, 5) = pg_temp.sorted('long', q, 5)
FROM pg_temp.scattered(0, 16000) q;

CREATE INDEX ON source USING sketchnn (v) WITH (bits = 2);
CREATE INDEX ON source USING sketchnn (v) WITH (bits = 9);
CREATE INDEX ON source USING sketchnn ((id::text)) WITH (bits = 4);
