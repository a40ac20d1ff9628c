-- A search finds the chunks of its rows' values together, and leaves the rare cases to the server.
\set ECHO none
\i sql/include/search.sql
\pset tuples_only on
\set ECHO all
CREATE TABLE items (id int, v real[]) WITH (autovacuum_enabled = off);
CREATE FUNCTION pg_temp.value(i int, zeros int) RETURNS real[] LANGUAGE sql
	AS 'SELECT pg_temp.scattered(i, 600) || array_fill(0::real, ARRAY[zeros])';

-- How many of the searches agree with a sort, and the server's own lookups in TOAST for each row.
CREATE FUNCTION pg_temp.try(zeros int, OUT agree int, OUT lookups numeric) LANGUAGE plpgsql AS $$
DECLARE
	btree oid := (SELECT indexrelid FROM pg_index, pg_class c WHERE c.oid = 'items'::regclass AND indrelid = reltoastrelid);
	q real[];
	found float8[];
BEGIN
	agree := 0;
	lookups := 0;
	FOR i IN 1..10 LOOP
		q := pg_temp.value(-i, zeros);
		PERFORM pg_temp.scanned('items', q, 10);
		lookups := lookups - pg_stat_get_xact_numscans(btree);
		found := pg_temp.scanned('items', q, 10);
		lookups := lookups + pg_stat_get_xact_numscans(btree);
		agree := agree + (found = pg_temp.sorted('items', q, 10))::int;
	END LOOP;
	lookups := round(lookups / 10 / (SELECT count(*) FROM items), 1);
END $$;
CREATE FUNCTION pg_temp.fill(rows int, zeros int, storage text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
	TRUNCATE items;
	DROP INDEX IF EXISTS items_v;
	EXECUTE 'ALTER TABLE items ALTER v SET STORAGE ' || storage;
	INSERT INTO items SELECT i, pg_temp.value(i, zeros) FROM generate_series(1, rows) i;
	CREATE INDEX items_v ON items USING sketchnn (v) WITH (bits = 0, recall = 1);
END $$;
SET client_min_messages = warning;

-- Three chunks each, so that some values span two leaves of the B-tree.
SELECT pg_temp.fill(600, 500, 'external');
SELECT * FROM pg_temp.try(500);

-- New values take the places of old chunks.
DELETE FROM items WHERE id % 3 = 0;
VACUUM items;
UPDATE items SET v = pg_temp.value(id + 1000, 500) WHERE id % 3 = 1;
SELECT * FROM pg_temp.try(500);

SELECT pg_temp.fill(100, 2000, 'extended');
SELECT bool_and(pg_column_compression(v) IS NOT NULL), pg_relation_size('items') <= 16384 FROM items;
SELECT * FROM pg_temp.try(2000);

-- More chunks than a search remembers.
SELECT pg_temp.fill(30, 8000, 'external');
SELECT agree, lookups >= 1 FROM pg_temp.try(8000);

DROP TABLE items;
