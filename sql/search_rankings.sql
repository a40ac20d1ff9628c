-- Rankings: windows, groups, formulas and functions of the distance.
\set ECHO none
\i sql/include/search.sql
\i sql/include/explain.sql
\set ECHO all

CREATE TABLE items (id int PRIMARY KEY, document int, v real[], age int, score real NOT NULL CHECK (score BETWEEN 0 AND 1),
	weight float8, created timestamp) WITH (autovacuum_enabled = off);
INSERT INTO items SELECT i, i / 120 * 40 + i % 40, pg_temp.clustered(i, 36), abs(hashint4(i)) % 1000, abs(pg_temp.noise(i, 99)),
	1.1 + pg_temp.noise(i, 98) / 10, '2020-01-01'::timestamp + abs(hashint4(-i)) % 9000 * interval '1 hour'
FROM generate_series(1, 12000) i;
CREATE INDEX items_v ON items USING sketchnn (v);
CREATE INDEX items_age ON items (age DESC);
CREATE INDEX ON items (created);
CREATE TABLE documents AS SELECT id, abs(hashint4(id)) % 500 AS owner FROM generate_series(0, 4100) id;
ALTER TABLE documents ADD PRIMARY KEY (id);
CREATE TABLE queries AS SELECT n, pg_temp.clustered(100000 + n, 36) AS q FROM generate_series(1, 20) n;
SELECT format('(v <-> %L)', q) AS d, q FROM queries LIMIT 1 \gset
ANALYZE items, documents, queries;

-- In these, D is the distance.  The first column names a row of the answer.
CREATE TEMP TABLE forms (name text, query text);
\set ECHO none
INSERT INTO forms VALUES
	('rank', 'SELECT id, rank() OVER (ORDER BY D) FROM items ORDER BY D'),
	('by rank', 'SELECT id, dense_rank() OVER (ORDER BY 1 - D DESC) r FROM items WHERE age < 500 ORDER BY r, id'),
	('distinct', 'SELECT DISTINCT id, age, D FROM items ORDER BY 3'),
	('min', 'SELECT document, min(D) FROM items GROUP BY 1 HAVING document % 2 = 0 ORDER BY 2'),
	('max', 'SELECT d.id, owner, max(1 - D) FROM items JOIN documents d ON d.id = document WHERE owner < 50 GROUP BY 1 ORDER BY 3 DESC'),
	('distinct on', 'SELECT * FROM (SELECT DISTINCT ON (document) document, id, D d FROM items ORDER BY 1, 3, 2) s ORDER BY d'),
	('B-tree', 'SELECT id FROM items ORDER BY D + age / 2000.0'),
	('check', 'SELECT id FROM items ORDER BY 0.9 * (1 - D) + 0.5 * score DESC'),
	('condition', 'SELECT id FROM items WHERE weight >= 1 ORDER BY D * weight'),
	('statistics', 'SELECT id FROM items ORDER BY D * weight'),
	('decay', $$SELECT id FROM items ORDER BY exp(-extract(epoch FROM (SELECT '2022-01-01'::timestamptz) - created) / 3e8) / (1 + D) DESC$$),
	('best boosted', 'SELECT document, min(D + age / 2000.0) FROM items GROUP BY 1 ORDER BY 2'),
	('function', 'SELECT id FROM items ORDER BY sketchnn_l2_distance(Q, v)');
\set ECHO all
CREATE FUNCTION pg_temp.of(query text, q real[], page text = 'LIMIT 10') RETURNS text LANGUAGE sql
	RETURN regexp_replace(regexp_replace(query, '\mD\M', '(v <-> Q)', 'g'), '\mQ\M', format('%L::real[]', q), 'g') || ' ' || page;
CREATE FUNCTION pg_temp.course(query text) RETURNS text LANGUAGE sql
	RETURN CASE WHEN pg_temp.plan(query) !~ 'sketchnn limit' THEN 'no ranking'
		WHEN jsonb_path_exists(pg_temp.analyzed(query), 'strict $.** ? (@."Node Type" == "Sort" && @."Actual Loops" > 0)')
			THEN 'falls back after ' || CASE pg_temp.given(query) WHEN 0 THEN 'no rows' ELSE 'some rows' END
		ELSE split_part(pg_temp.strategy(query), ',', 1) || CASE WHEN pg_temp.given(query) < 400 THEN ', few rows' ELSE ', many rows' END END;
CREATE FUNCTION pg_temp.names(query text, searches boolean = true) RETURNS text[] LANGUAGE plpgsql SET enable_indexscan = on AS $$
BEGIN
	PERFORM set_config('enable_indexscan', searches::text, true);
	RETURN pg_temp.answer(format('SELECT name FROM (%s) s (name)', query));
END $$;

-- They are exact by default, and then need a proven range.
SELECT name, pg_temp.course(pg_temp.of(query, :'q')), (SELECT bool_and(pg_temp.is_right(pg_temp.of(query, q))) FROM queries WHERE n < 6) FROM forms;

-- Where the user allows it they are approximate, at the asked recall.
SET sketchnn.approximate = ranking;
SELECT name, pg_temp.course(pg_temp.of(query, :'q')), (
	SELECT avg((wanted = ANY (found))::int) >= 0.94 FROM queries, pg_temp.names(pg_temp.of(query, q)) found,
		unnest(pg_temp.names(pg_temp.of(query, q), false)) wanted)
FROM forms;

-- Although rows come late, pages share none, and ranks follow the distance within each.
SET sketchnn.recall = 0.05;
SELECT count(*), count(DISTINCT (name, named))
FROM forms, generate_series(0, 49, 7) skipped, unnest(pg_temp.names(pg_temp.of(query, :'q', 'LIMIT 7 OFFSET ' || skipped))) named;
SELECT bool_and(r = expected), min(r), max(r), (sketchnn_last_scan()).late > 0 FROM (
	SELECT r, 5 + row_number() OVER (ORDER BY d) AS expected
	FROM (SELECT :d AS d, rank() OVER (ORDER BY :d) AS r FROM items ORDER BY r LIMIT 200 OFFSET 5) page) s;

-- A group whose first row fails HAVING still comes if a better one is found late, but not for a worse one.
CREATE TABLE few AS SELECT id, id % 100 AS document, pg_temp.scattered(id, 36) AS v, weight FROM items WHERE id <= 1500;
CREATE INDEX ON few USING sketchnn (v);
ANALYZE few;
SET enable_seqscan = off;
SELECT key, bool_and(pg_temp.course(query) ~ '^approximate'), sum(wanted) > 100 AS has_groups, bool_and(found = wanted) AS loses_none
FROM (VALUES ('1 - min(D) > -2.8', 'min(D)'), ('max(weight / 99 - D) > -3.8', 'max(weight / 99 - D) DESC')) t (condition, key),
	few, pg_temp.of(format('SELECT id %% 20 FROM few GROUP BY 1 HAVING %s ORDER BY %s', condition, key), v, 'LIMIT 100 OFFSET 1') query,
	cardinality(pg_temp.names(query)) found, cardinality(pg_temp.names(query, false)) wanted
WHERE id <= 10 GROUP BY 1 ORDER BY 1;
SELECT cardinality(near) > 5, cardinality(far) > 5, near && far AS share_a_group
FROM few, pg_temp.names(pg_temp.of('SELECT * FROM (SELECT document, min(D) FROM few GROUP BY 1 ORDER BY 2 LIMIT 100 OFFSET 1) s WHERE min <= 4', v, '')) near,
	pg_temp.names(pg_temp.of('SELECT document FROM few GROUP BY 1 HAVING min(D) > 4 ORDER BY min(D)', v, 'LIMIT 100 OFFSET 1')) far
WHERE id = 1;
RESET enable_seqscan;
RESET sketchnn.recall;

-- What needs all rows of a group or window gets them, and so does a min that the server would take from an index.
SELECT pg_temp.course(query), pg_temp.is_right(query) FROM unnest(ARRAY[
	'SELECT document, min(D), count(*) FROM items GROUP BY 1 ORDER BY 2',
	'SELECT document, min(D), min(age) FROM items GROUP BY 1 ORDER BY 2',
	'SELECT document FROM items GROUP BY 1 HAVING max(D) > 5 ORDER BY min(D)',
	'SELECT document, min(D) FILTER (WHERE age < 99) m FROM items GROUP BY 1 ORDER BY m',
	'SELECT id, rank() OVER w, lead(id) OVER w FROM items WINDOW w AS (ORDER BY D) ORDER BY D',
	'SELECT * FROM (SELECT DISTINCT ON (document) id, D d FROM items ORDER BY document, age, id) s ORDER BY d',
	'SELECT * FROM (SELECT DISTINCT ON (document) id, D d FROM items ORDER BY document, d) s WHERE id % 50 = 0 ORDER BY d',
	'SELECT min(D * (1 + age)) FROM items',
	'SELECT id FROM items ORDER BY D * weight DESC',
	'SELECT id FROM items ORDER BY D * (age - 500)',
	'SELECT id FROM items ORDER BY D + hashint4(id) / 1e9']) form, pg_temp.of(form, :'q') query;

-- A bound in HAVING ends the search.  A search that takes too many rows gives way to the sort.
SELECT pg_temp.course(query), pg_temp.is_right(query) FROM unnest(ARRAY[
	'SELECT document FROM items GROUP BY 1 HAVING min(D) < 1 ORDER BY min(D)',
	'SELECT id FROM items ORDER BY D / 1000 + score',
	'SELECT greatest(id, 11995), min(D) FROM items GROUP BY 1 ORDER BY 2',
	'SELECT id FROM items ORDER BY D * (age + (SELECT -500))']) form, pg_temp.of(form, :'q') query;

-- Unusual ones are right too: no limit, a subquery that must not run, large numbers, a far zone, two distances.
CREATE TABLE others AS SELECT id, age, created, pg_temp.clustered(id, 8) AS u, pg_temp.clustered(-id, 8) AS w, 1700000000000000000 + age / 10 AS ns FROM items;
SELECT format('CREATE INDEX ON others %s', definition)
FROM unnest('{USING sketchnn (u), USING sketchnn (w), (id), (age), (created), (ns)}'::text[]) definition \gexec
ANALYZE others;
BEGIN;
SET LOCAL sketchnn.approximate = nearest;
SELECT pg_temp.is_right(replace(pg_temp.of(form, :'q', ''), '@', $$'{0,0,0,0,0,0,0,0}'$$)) FROM unnest(ARRAY[
	'SELECT document, min(D) FROM items GROUP BY 1 ORDER BY 2 LIMIT ALL',
	'SELECT document, grouping(document), min(D) FROM items GROUP BY 1 ORDER BY 3 LIMIT 9',
	'SELECT id FROM others ORDER BY (u <-> @) + coalesce(age, (SELECT age FROM items)) / 2000.0 LIMIT 3',
	'SELECT id FROM others ORDER BY (u <-> @) + (1700000000000000000 - ns) / 100.0 LIMIT 5',
	'SELECT a.u <-> @, min(b.w <-> @) FROM others a JOIN others b USING (id) GROUP BY 1 ORDER BY 2 LIMIT 3']) form;
SET LOCAL TIME ZONE -150;
SELECT pg_temp.course($$SELECT id FROM others ORDER BY (u <-> '{0,0,0,0,0,0,0,0}') - extract(epoch FROM created::timestamptz) / 3e8 LIMIT 5$$);
PREPARE unlimited (int) AS SELECT FROM items WHERE id < 3 ORDER BY :d * weight LIMIT $1;
SELECT pg_temp.course('EXECUTE unlimited (NULL)');
CREATE INDEX ON items USING sketchnn (v real_cosine_ops);
INSERT INTO items (id, document, v, score) VALUES (-1, -1, :'q', 0), (-2, -1, array_fill(0, '{36}'), 0);
SELECT pg_temp.is_right(pg_temp.of('SELECT document FROM items GROUP BY 1 HAVING ' || bound || ' ORDER BY max(1 - (v <=> Q)) DESC', :'q'))
FROM unnest('{1 - max(1 - (v <=> Q)) < 0.5, max(1 - (v <=> Q)) > 0.5}'::text[]) bound;
INSERT INTO items (id, document, v, score) VALUES (-3, 7, array_fill(0, '{36}'), 0), (-4, -4, array_fill(0, '{36}'), 0);
SELECT pg_temp.answer(pg_temp.of('SELECT document FROM items GROUP BY 1 HAVING ' || bound || ' ORDER BY min(v <=> Q)', :'q'))
FROM unnest('{1 - min(v <=> Q) > 0.99, min(v <=> Q) < 0.01}'::text[]) bound;
ROLLBACK;

-- The setting and the index's option are looked up when a plan runs, and EXPLAIN names the setting.
SET plan_cache_mode = force_generic_plan;
PREPARE boosted (real[]) AS SELECT id FROM items ORDER BY (v <-> $1) * weight LIMIT 10;
CREATE TEMP VIEW outcome AS SELECT pg_temp.course(query), pg_temp.analyzed(query)->0->'Plan'->>'Hint' FROM format('EXECUTE boosted (%L)', :'q') query;
TABLE outcome;
RESET sketchnn.approximate;
TABLE outcome;
ALTER INDEX items_v SET (approximate = ranking);
TABLE outcome;
ALTER INDEX items_v SET (approximate = always);
ALTER INDEX items_v RESET (approximate);

-- So are a B-tree's ends.  A NULL there leads a descending order.
PREPARE newest AS SELECT id FROM items ORDER BY -:d - age / 2000.0 DESC LIMIT 1;
EXECUTE newest \gset
INSERT INTO items SELECT -1, 1, array_fill(9, '{36}'), -1000000, 0;
EXECUTE newest;
INSERT INTO items SELECT -2, 1, array_fill(9, '{36}'), NULL, 0;
EXECUTE newest;
RESET plan_cache_mode;
BEGIN;
DECLARE waiting CURSOR FOR SELECT id FROM items ORDER BY :d + age / 2000.0 LIMIT 10;
DROP INDEX items_age;
ROLLBACK;

-- A check that has not been validated proves nothing.
UPDATE items SET weight = 0 WHERE id = -1;
ALTER TABLE items ADD CHECK (weight >= 1) NOT VALID;
SELECT id FROM items ORDER BY :d * weight LIMIT 1;

-- A NULL leads only if its group has nothing else.
INSERT INTO items (id, document, score) VALUES (-3, 5, 0), (-4, -4, 0);
SELECT pg_temp.is_right(query), (pg_temp.names(query))[1]
FROM pg_temp.of('SELECT document, max(1 - D) FROM items GROUP BY 1 ORDER BY 2 DESC', :'q') query;

DROP VIEW outcome;
DROP TABLE items, documents, others, queries;
