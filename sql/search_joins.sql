-- Searches that are joined to other tables.
\set ECHO none
\i sql/include/search.sql
\i sql/include/explain.sql
\set ECHO all

CREATE TABLE items (id int PRIMARY KEY, document int, v real[]) WITH (autovacuum_enabled = off);
INSERT INTO items SELECT i, i / 2, pg_temp.clustered(i, 36) FROM generate_series(1, 12000) i;
CREATE INDEX items_document ON items (document);
CREATE INDEX ON items USING sketchnn (v);
CREATE TABLE documents (id bigint PRIMARY KEY, owner int, title text);
INSERT INTO documents SELECT i, abs(hashint4(i)) % 500, i FROM generate_series(0, 6000) i;
CREATE INDEX documents_owner ON documents (owner);
CREATE TABLE owners AS SELECT id, id % 100 AS team FROM generate_series(0, 499) id;
ALTER TABLE owners ADD PRIMARY KEY (id);
CREATE TABLE queries AS SELECT pg_temp.clustered(100000 + i, 36) AS q FROM generate_series(1, 30) i;
SELECT format('v <-> %L', q) AS d FROM queries LIMIT 1 \gset
ANALYZE items, documents, owners, queries;
\set joined 'items i JOIN documents d ON d.id = document'

-- The other table is read by its key, once for each row found, whatever its conditions are thought to pass.
SELECT pg_temp.strategy(query), pg_temp.given(query) < 15, pg_temp.total(query, 'Rows Removed by Join Filter'),
	pg_temp.plan(query) ~ 'Index (Only )?Scan documents_pkey'
FROM unnest(ARRAY[:'joined', :'joined' || ' JOIN owners o ON o.id = owner',
		:'joined' || ' WHERE owner / 1000 = 0 AND d.id / 9000 = 0',
		'items i WHERE NOT EXISTS (SELECT FROM documents d WHERE d.id = document AND title < ''10'')']) source,
	format('SELECT i.id FROM %s ORDER BY %s LIMIT 10', source, :'d') query;

-- Where few rows pass, they are gathered: by the other tables' keys, or else by the whole join.
CREATE TEMP VIEW cases AS
SELECT source, format('SELECT i.id FROM %s ORDER BY %s', source, :'d') AS query FROM unnest(ARRAY[
	:'joined' || ' WHERE owner < 10',
	:'joined' || ' WHERE owner < 0',
	:'joined' || ' JOIN owners o ON o.id = owner WHERE team = 3',
	'items i WHERE EXISTS (SELECT FROM documents d WHERE d.id = document AND owner < 10)',
	'items i WHERE NOT EXISTS (SELECT FROM documents d WHERE d.id = document AND owner >= 4)',
	'items i LEFT JOIN documents d ON d.id = document AND owner >= 4 WHERE d.id IS NULL',
	:'joined' || ' WHERE owner < 2 OR i.id < 30']) source;
CREATE FUNCTION pg_temp.nearest(source text, k int, searches boolean) RETURNS text[] LANGUAGE plpgsql SET enable_indexscan = on AS $$
BEGIN
	PERFORM set_config('enable_indexscan', searches::text, true);
	RETURN pg_temp.answer(format('SELECT q::text, id FROM queries, LATERAL (SELECT i.id FROM %s ORDER BY v <-> q LIMIT %s) s', source, k));
END $$;
SELECT pg_temp.given(query || ' LIMIT 10') < 400, pg_temp.is_right('SELECT * FROM (' || query || ' LIMIT 400) s ORDER BY 1'),
	(SELECT count(*) FROM (SELECT unnest(pg_temp.nearest(source, 10, true)) INTERSECT SELECT unnest(pg_temp.nearest(source, 10, false))) s) >= 0.94 * 300
FROM cases WHERE source !~ 'owner < 0';
SELECT pg_temp.strategy(query || ' LIMIT 10'), pg_temp.given(query || ' LIMIT 10') FROM cases WHERE source ~ 'owner < 0';

-- The keys need no row of the searched table.
SELECT jsonb_path_query_array(pg_temp.analyzed(query || ' LIMIT 10'), 'strict $.** ? (@."Actual Loops" > 0)."Index Name"')
FROM cases LIMIT 1;

-- Keys are found in any kind of B-tree: with copies that fill leaves, descending, and of text.
CREATE TABLE keyed AS SELECT id, CASE WHEN id % 4 = 0 THEN 3000 ELSE nullif(document, 9) END AS n, v FROM items;
ALTER TABLE keyed ADD name varchar GENERATED ALWAYS AS ('n' || n::text) STORED;
CREATE INDEX ON keyed USING sketchnn (v);
CREATE INDEX ON keyed (n DESC, id);
CREATE INDEX ON keyed (name);
CREATE TABLE wanted AS SELECT n::int2, 'n' || n AS name FROM generate_series(0, 6000, 15) n UNION ALL VALUES (NULL::int2, NULL), (15, 'n15');
ANALYZE keyed, wanted;
SELECT pg_temp.strategy(query) ~ 'before', cardinality(pg_temp.answer(query)), pg_temp.is_right('SELECT * FROM (' || query || ') s ORDER BY 1'),
	pg_temp.given(query) < 3900
FROM unnest('{n, name}'::text[]) key,
	format('SELECT id FROM keyed JOIN wanted USING (%s) ORDER BY %s LIMIT (SELECT 9000)', key, :'d') query;
DROP TABLE keyed, wanted;

-- Pages share no row, and leave none out.
SELECT count(*) = count(DISTINCT id), count(*) = cardinality(pg_temp.answer(query))
FROM cases, generate_series(0, 280, 40) skipped, unnest(pg_temp.answer(query || ' LIMIT 40 OFFSET ' || skipped)) id
GROUP BY query;

-- So it is where the join's rows cannot be gathered: the first page's plan serves the others.
SELECT count(DISTINCT pg_temp.plan(format('SELECT i.id FROM %s ORDER BY %s LIMIT 10 OFFSET %s', source, :'d', skipped)) ~ 'sketchnn')
FROM unnest(ARRAY['items i JOIN (SELECT id FROM documents WHERE owner < 400 GROUP BY id) d ON d.id = document',
		:'joined' || ' WHERE owner < 100 AND current_user <> ''nobody''']) source,
	unnest('{0, 10, 100, 1000}'::int[]) skipped
GROUP BY source;

-- Each outer row has its own keys.
SELECT pg_temp.is_right(format('SELECT n, id FROM generate_series(1, 5) n, LATERAL (SELECT i.id FROM %s WHERE owner = n
	ORDER BY %s LIMIT 100) s ORDER BY 1, 2', :'joined', :'d'));

-- No volatile function is called twice for a row.
CREATE TABLE calls (id bigint);
CREATE FUNCTION pg_temp.noted(id bigint) RETURNS boolean LANGUAGE sql AS 'INSERT INTO calls VALUES (id) RETURNING id % 1000 = 0';
SELECT count(*) FROM (SELECT FROM :joined WHERE pg_temp.noted(i.id + 0 * d.id) ORDER BY :d LIMIT 10) s;
SELECT count(*) = count(DISTINCT id) FROM calls;

-- A condition that an earlier one guards is not tested without it.
CREATE FUNCTION pg_temp.inverse(n int) RETURNS int LANGUAGE plpgsql IMMUTABLE COST 1000 AS 'BEGIN RETURN 1 / n; END';
SELECT sqrt(:d) - 0.01 AS radius FROM items WHERE id = 77 \gset
SELECT pg_temp.strategy(query), pg_temp.is_right(query)
FROM format('SELECT id FROM items WHERE id %% 3000 = 77 AND sqrt(%1$s) < %2$s AND pg_temp.inverse(id - 77) < 5 ORDER BY %1$s LIMIT 10',
	:'d', :radius) query;

-- Nor is another table read, or a subquery run, that the plan would never have come to.
CREATE TABLE marks AS SELECT i * 20 AS document, i % 5 AS weight FROM generate_series(1, 80) i;
ANALYZE marks;
SET app.name = '';
SELECT pg_temp.plan(query) ~ 'sketchnn limit', pg_temp.answer(query)
FROM unnest(ARRAY[$$items i JOIN marks USING (document)
			WHERE current_setting('app.name') <> '' AND weight / length(current_setting('app.name')) >= 0$$,
		'items i WHERE id + 0 < 0 AND (document IN (SELECT 1 / (owner - 3) FROM documents WHERE owner < 5) OR id < 3)']) source,
	format('SELECT i.id FROM %s ORDER BY %s LIMIT 1', source, :'d') query;
DROP TABLE marks;

-- A subquery that locks rows runs once.
SELECT jsonb_path_query_array(pg_temp.analyzed(query), 'strict $.** ? (@."Node Type" == "LockRows")."Actual Loops"')
FROM format('SELECT id FROM items WHERE document IN (SELECT id FROM documents LIMIT 5 FOR UPDATE SKIP LOCKED) OR id < 3
	ORDER BY %s LIMIT 10', :'d') query;

-- The query's value may come from a row, if there is surely just one.
SELECT source, pg_temp.strategy(query), pg_temp.is_right(query)
FROM unnest(ARRAY['(SELECT * FROM items WHERE id = 7) a', '(SELECT * FROM items WHERE id = -1) a',
		'(SELECT * FROM items WHERE document = 7 ORDER BY id LIMIT 1) a', 'one a', 'two a',
		'(SELECT * FROM items WHERE document = 7) a']) source,
	format('WITH one AS MATERIALIZED (SELECT 7 AS id, sketchnn_mean(v) AS v FROM items WHERE id < 3),
			two AS MATERIALIZED (SELECT id, v FROM items ORDER BY id LIMIT 2)
		SELECT b.id FROM %s JOIN items b ON b.id <> a.id ORDER BY b.v <-> a.v LIMIT 4', source) query;

-- A cursor holds the indexes that it may yet read.
BEGIN;
DECLARE waiting CURSOR FOR SELECT i.id FROM :joined WHERE owner < 10 ORDER BY :d LIMIT 10;
SAVEPOINT before;
DROP INDEX documents_owner;
ROLLBACK TO before;
DROP INDEX items_document;
ROLLBACK;

-- Partitions share the join's rows, and may be joined one by one.
CREATE TABLE parted (LIKE items) PARTITION BY HASH (id);
CREATE TABLE parted0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parted1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted TABLE items;
CREATE INDEX ON parted USING sketchnn (id, v);
CREATE TABLE tags (id int, tag int) PARTITION BY HASH (id);
CREATE TABLE tags0 PARTITION OF tags FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE tags1 PARTITION OF tags FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO tags SELECT id, id FROM generate_series(1, 9) id;
ANALYZE parted, tags;
SELECT pg_temp.strategy(query), pg_temp.given(query) < 400, pg_temp.is_right(query)
FROM format('SELECT i.id FROM parted i JOIN documents d ON d.id = document WHERE owner < 2 ORDER BY %s LIMIT 10', :'d') query;
SET enable_partitionwise_join = on;
SELECT pg_temp.strategy(query), pg_temp.is_right(query)
FROM format('SELECT t.id, x FROM tags t LEFT JOIN LATERAL (SELECT id, least(t.tag, document) AS x FROM parted WHERE %s < 7) s
	ON s.id = t.id ORDER BY 1', :'d') query;

-- A partition that has no rows to give still takes part in an outer join.
CREATE TABLE nested (LIKE items) PARTITION BY HASH (id);
CREATE TABLE nested0 PARTITION OF nested FOR VALUES WITH (MODULUS 2, REMAINDER 0) PARTITION BY LIST (document);
CREATE TABLE nested00 PARTITION OF nested0 FOR VALUES IN (1);
CREATE TABLE nested1 PARTITION OF nested FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO nested TABLE parted1;
CREATE INDEX ON nested USING sketchnn (v);
ANALYZE nested;
SELECT count(*) FROM (SELECT FROM tags t LEFT JOIN nested n ON n.id = t.id AND n.document = 2
	JOIN documents d ON d.id = coalesce(n.document, tag) ORDER BY :d LIMIT 3) s;

DROP VIEW cases;
DROP TABLE items, documents, owners, queries, calls, parted, nested, tags;
