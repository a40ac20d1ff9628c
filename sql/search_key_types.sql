-- A key's code means the same to the row and to the query, or else no search relies on it.
\set ECHO none
\i sql/include/search.sql
\i sql/include/explain.sql
\set ECHO all
SET sketchnn.recall = 1;
SET enable_sort = off;
CREATE EXTENSION citext;
CREATE DOMAIN label AS text;
CREATE TYPE pair AS (a int, b text);
CREATE TABLE items (id int, tenant text, part pair, v real[]) WITH (autovacuum_enabled = off);
CREATE PROCEDURE pg_temp.add_rows(first int, last int) LANGUAGE sql AS $$
	INSERT INTO items (id, tenant, part.a, part.b, v)
	SELECT id, 'Tenant' || id % 10, id % 7, 'b', CASE WHEN id % 101 > 0 THEN pg_temp.scattered(id, 4) END
	FROM generate_series(first, last) id $$;
CALL pg_temp.add_rows(1, 2000);
CREATE INDEX items_v ON items USING sketchnn (tenant, v, part);
SELECT pg_relation_filenode('items_v') AS file \gset

-- Which keys the search uses, and whether it finds all rows that pass.
CREATE FUNCTION pg_temp.outcome(filter text) RETURNS text LANGUAGE plpgsql SET client_min_messages = error AS $$
DECLARE
	query text := format($q$SELECT id FROM items WHERE %s ORDER BY v <-> '{0,0,0,0}', id LIMIT 5000$q$, filter);
BEGIN
	ASSERT cardinality(pg_temp.answer(format('SELECT FROM items WHERE %s', filter))) > 0;
	RETURN pg_temp.strategy(query) || ', ' || pg_temp.is_right(query);
END $$;

-- These changes keep the file and the codes.
ALTER TABLE items ALTER tenant TYPE varchar;
SELECT pg_temp.outcome($$tenant = 'Tenant3'$$);
ALTER TABLE items ALTER tenant TYPE label;
SELECT pg_temp.outcome($$tenant = 'Tenant3'$$), pg_temp.outcome($$tenant = 'Tenant3'::name$$);

-- This one keeps only the file. 
ALTER TABLE items ALTER tenant TYPE citext;
SELECT pg_temp.outcome($$tenant = 'TENANT3'$$), pg_temp.outcome($$tenant = 'tenant3' AND part = (1, 'b')::pair$$);
\set VERBOSITY default
EXPLAIN (COSTS OFF) SELECT id FROM items WHERE tenant = 'tenant3' ORDER BY v <-> '{0,0,0,0}' LIMIT 1;
SELECT sketchnn_check('items_v');
\set VERBOSITY terse

-- Changing back mends it, unless a row was added in between.
ALTER TABLE items ALTER tenant TYPE text;
SELECT pg_temp.outcome($$tenant = 'Tenant3'$$), sketchnn_check('items_v');
ALTER TABLE items ALTER tenant TYPE citext;
CALL pg_temp.add_rows(2001, 2300);
ALTER TABLE items ALTER tenant TYPE text;
SELECT pg_temp.outcome($$tenant = 'Tenant3'$$), sketchnn_check('items_v');
SELECT pg_relation_filenode('items_v') = :file;
REINDEX INDEX items_v;
SELECT pg_temp.outcome($$tenant = 'Tenant3'$$), sketchnn_check('items_v');

-- A new field changes the hash of every value, also under a plan that was made before.
SELECT part AS sample INTO one FROM items WHERE id = 1;
PREPARE found AS SELECT count(*) FROM (
	SELECT FROM items WHERE part = (TABLE one) ORDER BY v <-> '{0,0,0,0}' LIMIT 5000) s;
EXECUTE found;
ALTER TYPE pair ADD ATTRIBUTE c int;
EXECUTE found;
SELECT count(*) FROM items WHERE id % 7 = 1;
SELECT pg_temp.outcome($$part = (1, 'b', NULL)::pair$$);

-- An operand of another type or collation.
-- A server without ICU has no caseless collation, and gets a plain one and rows in that case.
DO $$
BEGIN
	CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
EXCEPTION WHEN feature_not_supported THEN
	CREATE COLLATION caseless FROM "POSIX";
	UPDATE items SET tenant = 'TENANT3' WHERE id = 13;
END $$;
DROP INDEX items_v;
ALTER TABLE items ALTER tenant TYPE text COLLATE caseless, ADD login name COLLATE caseless;
UPDATE items SET login = tenant;
CREATE INDEX items_v ON items USING sketchnn (tenant, v, login, id);
SELECT filter, pg_temp.outcome(filter) LIKE '%true' FROM unnest(ARRAY[
	$$tenant = 'Tenant3' COLLATE "C"$$, $$tenant = 'TENANT3'::name COLLATE caseless$$,
	$$tenant::citext = 'TENANT3'$$, $$tenant::bpchar = 'TENANT3  '$$,
	$$login = 'TENANT3' COLLATE caseless$$, $$login = 'TENANT3'::text$$]) filter;
SELECT filter, pg_temp.outcome(filter) FROM unnest(ARRAY[
	$$tenant = 'TENANT3'$$, 'id = 7::int8', 'id < 3000000000', 'id = 7.0', 'id::oid = 7']) filter;

-- Only the column with the distance can be ordered by one.
SELECT n, pg_index_column_has_property('items_v', n, 'distance_orderable') FROM generate_series(1, 5) n;

DROP TABLE items, one;
DROP COLLATION caseless;
DROP TYPE pair, label;
DROP EXTENSION citext;
