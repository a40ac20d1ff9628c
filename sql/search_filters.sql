-- Filters that other indexes answer, and filters that hardly any row passes.
\set ECHO none
\i sql/include/search.sql
\i sql/include/explain.sql
\set ECHO all

CREATE TABLE items (id int, topic int, tags int[], v real[], place int) WITH (autovacuum_enabled = off, fillfactor = 90);
INSERT INTO items SELECT i, i % 40, ARRAY[i % 97], pg_temp.clustered(i, 36) FROM generate_series(1, 20000) i;
CREATE TABLE queries AS SELECT pg_temp.clustered(100000 + i, 36) AS q FROM generate_series(1, 30) i;
SELECT format('v <-> %L', q) AS d FROM queries LIMIT 1 \gset
UPDATE items SET place = n FROM (SELECT id, row_number() OVER (ORDER BY :d) AS n FROM items) s WHERE s.id = items.id;
VACUUM FULL items;
CREATE INDEX items_v ON items USING sketchnn (v);
CREATE INDEX ON items (place);
CREATE INDEX ON items (id);
CREATE INDEX ON items (topic);
CREATE INDEX ON items USING gin (tags);
ANALYZE items, queries;

-- No row is fetched in vain, whether the rows are scattered, lie together or are few; also after HOT updates.
UPDATE items SET v = v WHERE id % 50 = 7;
SELECT filter, pg_temp.strategy(query), pg_temp.wasted(query),
	pg_temp.at_least(pg_temp.recall('items WHERE ' || filter), 0.94)
FROM unnest(ARRAY['id <= 2000', 'id <= 200', 'id <= 20', 'topic = 7', 'topic IN (7, 8, 9)', 'tags @> ''{5}''',
		'id < 100 OR topic = 7']) filter,
	format('SELECT id FROM items WHERE %s ORDER BY %s LIMIT 10', filter, :'d') query;

-- Most rows pass, so the other index is not read; unless those that pass turn out to be far away.
SELECT filter, pg_temp.strategy(query), pg_temp.wasted(query) <= 64,
	pg_temp.at_least(pg_temp.recall('items WHERE ' || filter), 0.94)
FROM unnest(ARRAY['id > 2000', 'place > 8000']) filter,
	format('SELECT id FROM items WHERE %s ORDER BY %s LIMIT 10', filter, :'d') query;

-- Wrong estimates, either way: a generic plan takes a third of the rows to pass.
SET plan_cache_mode = force_generic_plan;
PREPARE below(int) AS SELECT id FROM items WHERE id < $1 ORDER BY :d LIMIT 10;
PREPARE besides(int) AS SELECT id FROM items WHERE id > $1 OR id < $1 - 19990 ORDER BY :d LIMIT 10;
SELECT call, pg_temp.strategy('EXECUTE ' || call), pg_temp.wasted('EXECUTE ' || call) < 200
FROM unnest('{below(50), below(19000), besides(19995)}'::text[]) call;
RESET plan_cache_mode;

-- Each outer row has its own filter, or all share one that is gathered once.
SELECT pg_temp.is_right($$
	SELECT t, count(*), count(*) FILTER (WHERE topic = t) FROM generate_series(0, 41) t,
		LATERAL (SELECT topic FROM items WHERE topic = t ORDER BY $$ || :'d' || ' LIMIT 10) s GROUP BY t ORDER BY t');
SELECT jsonb_path_query(pg_temp.analyzed($$
	SELECT FROM queries, LATERAL (SELECT id FROM items WHERE topic = 7 ORDER BY v <-> q LIMIT 10) s $$),
	'strict $.** ? (@."Node Type" == "Bitmap Index Scan")."Actual Loops"');

-- A partial index lacks rows that the other index finds.
CREATE TABLE mixed AS SELECT id, id % 2 AS kind, v[1:30 + id % 2] FROM items WHERE id <= 4000;
CREATE INDEX ON mixed USING sketchnn (v) WHERE kind = 0;
CREATE INDEX ON mixed (id);
ANALYZE mixed;
SELECT pg_temp.strategy(query), pg_temp.is_right(query)
FROM format('SELECT id FROM mixed WHERE kind = 0 AND id < 19 ORDER BY v <-> %L LIMIT 10', pg_temp.clustered(0, 30)) query;

-- Where hardly any row passes, a scan or the join itself finds them.
CREATE TABLE wanted AS SELECT generate_series(1000, 5000, 1000) AS id;
SELECT filter, pg_temp.strategy(query), pg_temp.wasted(query) < 400, pg_temp.is_right(query)
FROM unnest(ARRAY['id + 0 > 20000', 'id + 0 > 19995', 'id % 5000 < 1 OR id + 0 < 0']) filter,
	format('SELECT id FROM items WHERE %s ORDER BY %s LIMIT 10', filter, :'d') query;
SELECT pg_temp.strategy(query), pg_temp.is_right(query)
FROM unnest(ARRAY['wanted', 'unnest(''{7, 8}''::int[])', '(VALUES (7), (8))']) other,
	format('SELECT i.id FROM items i JOIN %s w (id) ON i.id + 0 = w.id + 0 ORDER BY %s LIMIT 10', other, :'d') query;

-- The pages before and after that share no row.
SELECT format('SELECT id FROM items WHERE id + 0 > 19980 OR id + 0 = ANY (%L) ORDER BY %s',
	ARRAY(SELECT id FROM items ORDER BY :d LIMIT 7), :'d') AS paged \gset
SELECT pg_temp.strategy(:'paged' || ' LIMIT 5'), pg_temp.strategy(:'paged' || ' LIMIT 5 OFFSET 5');
SELECT count(*), count(DISTINCT id)
FROM generate_series(0, 30, 5) skipped, unnest(pg_temp.answer(:'paged' || ' LIMIT 5 OFFSET ' || skipped)) id;

-- Late pages come from the search too, though a sort would be cheaper.
SELECT pg_temp.plan(format('SELECT id FROM items ORDER BY %s %s', :'d', page)) ~ 'Sort'
FROM unnest('{LIMIT 10 OFFSET 19000, LIMIT 30000 OFFSET 10, LIMIT 30000, OFFSET 10}'::text[]) page;

-- A scan would call a volatile function again.  It locks no row, so FOR UPDATE allows one.
SELECT pg_temp.strategy(format('SELECT id FROM items WHERE id + 0 > 20000 %s ORDER BY %s LIMIT 10 %s', extra, :'d', locks))
FROM (VALUES ('AND random() < 2', ''), ('AND (SELECT random() < 2 WHERE id > 0)', ''), ('', 'FOR UPDATE')) variants (extra, locks);

-- The scan gives the versions that it sees, and the index holds the first of each HOT chain.
SELECT count(*) > 300 FROM items WHERE id % 50 = 7 AND (ctid::text::point)[1] > 30;
SELECT pg_temp.strategy(query), cardinality(pg_temp.answer(query))
FROM unnest(ARRAY['items WHERE id % 50 = 7', 'items JOIN generate_series(7, 20000, 50) n ON id + 0 = n']) source,
	format('SELECT id FROM %s ORDER BY %s LIMIT 500', source, :'d') query;

-- Conditions that most rows pass get a search, though the planner expects hardly any.
SELECT pg_temp.strategy(format('SELECT id FROM items WHERE id + 0 BETWEEN 2 AND 20000 AND topic / 100 = 0 ORDER BY %s LIMIT 10', :'d'));

-- As a subquery of a parallel scan.
BEGIN;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
CREATE TABLE many WITH (parallel_workers = 2) AS SELECT generate_series(1, 50000) AS n;
SELECT pg_temp.strategy(format('SELECT count(*) FROM many WHERE n NOT IN
	(SELECT id FROM items WHERE id + 0 > 19995 ORDER BY %s LIMIT 10)', :'d'));
ROLLBACK;

SET sketchnn.planner_additions = off;
SELECT pg_temp.strategy(format('SELECT id FROM items WHERE %s ORDER BY %s LIMIT 10', filter, :'d'))
FROM unnest(ARRAY['id > 2000', 'id + 0 > 20000', :'d' || ' < 1']) filter;
RESET sketchnn.planner_additions;

DROP TABLE items, queries, mixed, wanted;
