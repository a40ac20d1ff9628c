-- Partitions that are searched jointly.
\set ECHO none
\i sql/include/search.sql
\i sql/include/explain.sql
\set ECHO all

CREATE TABLE whole AS SELECT id, pg_temp.clustered(id, 36) AS v FROM generate_series(1, 16000) id;
INSERT INTO whole VALUES (16001, NULL), (16002, array_fill(0, '{36}')), (16003, NULL);
CREATE TABLE queries AS SELECT n, pg_temp.clustered(100000 + n, 36) AS q FROM generate_series(1, 40) n;
SELECT format('v <=> %L', q) AS d FROM queries LIMIT 1 \gset

-- Alike partitions; and ones that differ in size, in scale and in where their rows lie, one without an index.
CREATE TABLE alike (LIKE whole) PARTITION BY HASH (id);
\set ECHO none
SELECT format('CREATE TABLE alike%s PARTITION OF alike FOR VALUES WITH (MODULUS 8, REMAINDER %1$s)', n) FROM generate_series(0, 7) n
\gexec
\set ECHO all
INSERT INTO alike TABLE whole;
CREATE INDEX ON alike USING sketchnn (v real_cosine_ops);
CREATE TABLE unlike (LIKE whole, part int) PARTITION BY LIST (part);
CREATE TABLE unlike0 PARTITION OF unlike FOR VALUES IN (0);
CREATE TABLE unlike1 PARTITION OF unlike FOR VALUES IN (1);
CREATE TABLE unlike2 PARTITION OF unlike FOR VALUES IN (2);
CREATE TABLE unlike3 PARTITION OF unlike FOR VALUES IN (3);
CREATE TABLE unlike4 PARTITION OF unlike DEFAULT;
INSERT INTO unlike SELECT id, v, part
FROM whole, LATERAL (SELECT CASE WHEN id % 800 = 0 THEN 4 WHEN id % 40 = 0 THEN 3 WHEN id % 7 = 0 THEN 2 WHEN v[1] > v[2] THEN 1 ELSE 0 END AS part) p;
INSERT INTO unlike SELECT -id, ARRAY(SELECT 4 * x FROM unnest(pg_temp.scattered(id, 36)) x), 1 FROM generate_series(1, 12000) id;
\set ECHO none
SELECT format('CREATE INDEX ON unlike%s USING sketchnn (v real_%s_ops)', n, metric) FROM generate_series(0, 3) n, unnest('{cosine, l2, ip}'::text[]) metric
\gexec
\set ECHO all
ANALYZE whole, alike, unlike, queries;

CREATE FUNCTION pg_temp.each_query(source text, operator text, k int) RETURNS text LANGUAGE sql
	RETURN format('SELECT n, id FROM queries, LATERAL (SELECT id FROM %s ORDER BY v %s q LIMIT %s) s', source, operator, k);
CREATE FUNCTION pg_temp.share_found(query text) RETURNS float8 LANGUAGE plpgsql SET enable_indexscan = on AS $$
DECLARE
	found text[] := pg_temp.answer(query);
BEGIN
	ASSERT pg_temp.plan(query) ~ 'sketchnn limit.*Merge Append';
	SET LOCAL enable_indexscan = off;
	RETURN (SELECT avg((wanted = ANY (found))::int) FROM unnest(pg_temp.answer(query)) wanted);
END $$;
SELECT source, operator, k, pg_temp.share_found(pg_temp.each_query(source, operator, k)) >= 0.94
FROM (VALUES ('alike', '<=>', 10), ('alike', '<=>', 60), ('alike WHERE id % 5 = 0', '<=>', 10),
	('unlike', '<=>', 10), ('unlike', '<->', 10), ('unlike', '<#>', 10)) cases (source, operator, k);

-- Together they measure far fewer rows than each would for itself, and read no row in vain.
SELECT pg_temp.total(pg_temp.each_query('alike', '<=>', 10), 'Distances') < 0.4 * 8 * pg_temp.total(pg_temp.each_query('alike0', '<=>', 10), 'Distances'),
	pg_temp.given(format('SELECT id FROM alike ORDER BY %s LIMIT 1', :'d')) <= 2;

-- At a recall of 1, no partition is passed over while another's rows fail a filter.
SET sketchnn.recall = 1;
SELECT pg_temp.share_found(pg_temp.each_query('alike WHERE id % 3 = 0', '<=>', 10));
RESET sketchnn.recall;

-- Read to its end, the merge gives each row once, with NULL and NaN in their places.
SELECT pg_temp.is_right(format('SELECT id FROM %s ORDER BY %s, id LIMIT (SELECT 30000)', source, format(form, :'d')))
FROM unnest('{alike, unlike, "alike WHERE id % 900 = 2"}'::text[]) source, unnest(ARRAY['%s', '1 - (%s) DESC']) form;
SELECT id FROM alike ORDER BY 1 - (:d) DESC, id LIMIT 3;

-- A bound ends it.
SELECT :d AS radius FROM whole ORDER BY 1 LIMIT 1 OFFSET 4 \gset
SELECT pg_temp.is_right(query), pg_temp.given(query)
FROM format('SELECT id FROM alike WHERE %1$s <= %2$s ORDER BY %1$s LIMIT 10', :'d', :'radius') query;

-- Pages share no row.
SET sketchnn.recall = 0.5;
SELECT count(*), count(DISTINCT id)
FROM generate_series(0, 140, 7) skipped, unnest(pg_temp.answer(format('SELECT id FROM alike ORDER BY %s LIMIT 7 OFFSET %s', :'d', skipped))) id;
RESET sketchnn.recall;

-- Each outer row prunes other partitions.
SELECT pg_temp.share_found(pg_temp.each_query('unlike WHERE part IN (n % 5, n % 3)', '<=>', 10)) >= 0.94;

DROP TABLE whole, alike, unlike, queries;
