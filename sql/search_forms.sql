-- Bounds on the distance, and other forms of the order.
\set ECHO none
\i sql/include/search.sql
\i sql/include/explain.sql
\set ECHO all

CREATE TABLE items (id int, v real[]) WITH (autovacuum_enabled = off);
INSERT INTO items SELECT i, pg_temp.clustered(i, 64) FROM generate_series(1, 12000) i;
INSERT INTO items VALUES (-1, NULL), (-2, array_fill(0, '{64}'));
CREATE INDEX items_v ON items USING sketchnn (v real_cosine_ops);
INSERT INTO items VALUES (-3, NULL), (-4, array_fill(0, '{64}'));
CREATE TABLE queries AS SELECT pg_temp.clustered(100000 + i, 64) AS q FROM generate_series(1, 30) i;
SELECT format('(v <=> %L)', q) AS d FROM queries LIMIT 1 \gset
ANALYZE items, queries;

-- NULL and NaN rows come where a sort puts them, and the index is not read for them.
SELECT form, pg_temp.strategy(query), pg_temp.is_right(query), pg_temp.total(query, 'Distances') < 1000
FROM unnest(ARRAY['1 - %s DESC', '1 - %s DESC NULLS LAST', '%s * -1 DESC', '%s NULLS FIRST', '%s / 2', '1 / (1 + %s) DESC',
		'exp(-%s) DESC', 'round((1 - %s)::numeric, 3) DESC']) form,
	format('SELECT id FROM items ORDER BY ' || form || ', id LIMIT 6', :'d') query;
SELECT id, score = 'NaN' FROM (SELECT id, 1 - :d AS score FROM items ORDER BY 2 DESC, id LIMIT 5) s;
SELECT pages < 500 FROM sketchnn_last_scan();

-- These do not put the nearest first, so at most they are rankings.
SELECT form, pg_temp.strategy(query), pg_temp.is_right(query)
FROM unnest(ARRAY['1 - %s', '%s DESC', '%s * 0', 'abs(%s - 1)', '1 / (%s - 0.5) DESC', '%s * id']) form,
	format('SELECT id FROM items ORDER BY ' || form || ', id LIMIT 6', :'d') query;

-- Ranks, as in rank fusion.
SELECT pg_temp.plan(query) !~ 'Sort', pg_temp.is_right(query)
FROM unnest('{row_number, rank, dense_rank}'::text[]) ranking,
	format('SELECT id, %s() OVER (ORDER BY %s) FROM items ORDER BY 2 LIMIT 20', ranking, :'d') query;

-- A search stops at a bound.  NaN is above every number.
SELECT bound, pg_temp.strategy(query), cardinality(pg_temp.answer(query)), pg_temp.is_right(query),
	pg_temp.wasted(query) < 5, pg_temp.total(query, 'Distances') < 1000
FROM unnest(ARRAY['%s < 0.01', '1 - %s > 0.99', '%s < 0.35', '0.35 >= %s', '%s < (SELECT NULL::float8)']) bound,
	format('SELECT id FROM items WHERE ' || bound || ' ORDER BY %1$s, id LIMIT 100', :'d') query;

-- So does any other monotone form.
SELECT bound, cardinality(pg_temp.answer(query)), pg_temp.is_right(query), pg_temp.wasted(query) < 9,
	pg_temp.total(query, 'Distances') < 1000
FROM unnest(ARRAY['round(%s::numeric, 2) <= 0.01', 'round(%s::numeric, 2) <= 0.35', '1 / (1 + %s) > 0.74', 'exp(-%s) >= 0.7',
		'(1 - %s)::numeric(3, 1) >= 0.7', '-2 / (%s + 3) < -0.597',
		'sqrt(%s) < 0.6 AND (id::text || ''0'')::int > 0']) bound,
	format('SELECT id FROM items WHERE ' || bound || ' ORDER BY %1$s, id LIMIT 100', :'d') query;

-- Where few rows are within a radius, a LIMIT does not send the planner to a scan that may find none.
CREATE INDEX items_id ON items (id);
SELECT pg_temp.strategy(format(query, format(bound, :'d')))
FROM unnest(ARRAY['%s < 0.01', 'sketchnn_within(%s, 0.01)']) bound,
	unnest(ARRAY['SELECT EXISTS (SELECT FROM items WHERE %s)', 'SELECT id FROM items WHERE %s ORDER BY id DESC LIMIT 5']) query;

-- Nor to a parallel one, which it considers on a large table.
BEGIN;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
SET LOCAL min_parallel_index_scan_size = 0;
SET LOCAL max_parallel_workers_per_gather = 2;
SELECT pg_temp.strategy(format(query, format(bound, :'d')))
FROM unnest(ARRAY['%s < 0.01', 'sketchnn_within(%s, 0.01)']) bound,
	unnest(ARRAY['SELECT id FROM items WHERE %s LIMIT 1', 'SELECT id FROM items WHERE %s ORDER BY id DESC LIMIT 5']) query;
COMMIT;
DROP INDEX items_id;

-- A window that needs all rows gets a sort.
SELECT call, pg_temp.strategy(format('SELECT id, ' || call || ' FROM items ORDER BY %1$s LIMIT 5', :'d'))
FROM unnest(ARRAY['count(*) OVER ()', 'percent_rank() OVER (ORDER BY %s)', 'count(*) OVER (ORDER BY %s)']) call;

-- One query that is written twice; and two queries, where the bound must not stop the search.
SELECT pg_temp.wasted(query) < 5, pg_temp.is_right(query)
FROM unnest('{7, 8}'::int[]) other,
	format('SELECT id FROM items WHERE v <=> (SELECT v FROM items WHERE id = %s) < 0.01
		ORDER BY v <=> (SELECT v FROM items WHERE id = 7) LIMIT 10', other) query;

-- Under a LIMIT that is not reached, and in an approximate radius, hardly any row is missed.
CREATE TABLE counts AS
SELECT q, (SELECT count(*) FROM (SELECT v <=> q AS d FROM items OFFSET 0) s WHERE d <= 0.35) AS all_rows FROM queries;
SELECT sum(all_rows) > 300,
	pg_temp.at_least(sum((SELECT count(*) FROM (SELECT FROM items WHERE v <=> q <= 0.35 ORDER BY v <=> q LIMIT 500) s))
		/ sum(all_rows), 0.995),
	pg_temp.at_least(sum((SELECT count(*) FROM items WHERE sketchnn_within(v <=> q, 0.35))) / sum(all_rows), 0.995)
FROM counts;

-- Nor at a low setting.
SET sketchnn.recall = 0.5;
SELECT pg_temp.at_least(sum((SELECT count(*) FROM items WHERE sketchnn_within(v <=> q, 0.35))) / sum(all_rows), 0.995)
FROM counts;
RESET sketchnn.recall;

SELECT pg_temp.strategy(format('SELECT id FROM items WHERE ' || bound, :'d'))
FROM unnest(ARRAY['sketchnn_within(%s, 0.35)', '%s <= 0.35', '%s <= 1.5']) bound;
SELECT sketchnn_within(1, 1), sketchnn_within(1.5, 1), sketchnn_within('NaN', 1), sketchnn_within(NULL, 1);

-- A query of the wrong length is an error only where a row reaches it.
SELECT pg_temp.strategy($$ SELECT FROM items WHERE id + 0 = 0 AND v <=> '{1,2}' < 0.1 $$);
SELECT id FROM items WHERE v <=> '{1,2}' < 0.1;

-- A cursor can still go back, and name its row.
BEGIN;
DECLARE within CURSOR FOR SELECT id > 0 FROM items WHERE :d < 0.35;
MOVE 2 IN within;
FETCH PRIOR FROM within;
UPDATE items SET id = 0 WHERE CURRENT OF within RETURNING :d < 0.35;
SET LOCAL enable_sort = off;
DECLARE nearest CURSOR FOR SELECT id FROM items ORDER BY :d;
FETCH nearest \gset
DELETE FROM items WHERE CURRENT OF nearest RETURNING id = :id;
ROLLBACK;

-- Hashes and words within a radius are exact, and few are measured.
CREATE TABLE hashes AS SELECT id, (hashint8extended(id / 2, 0) # (id % 2 * 15))::sketch(64) AS h, left(md5((id / 2)::text), 9 + id % 2) AS w
FROM generate_series(1, 20000) id;
CREATE INDEX ON hashes USING sketchnn (h);
CREATE INDEX ON hashes USING sketchnn (w);
ANALYZE hashes;
SELECT pairing, pg_temp.strategy(query), cardinality(pg_temp.answer(query)), pg_temp.is_right(query),
	pg_temp.total(query, 'Distances') < 20 * 2000
FROM unnest(ARRAY['a.h <-> b.h <= 4', 'a.h <-> b.h < 4', 'a.w <~~> b.w <= 1', 'b.w <~~> a.w = 0']) pairing,
	format('SELECT a.id, b.id FROM (SELECT * FROM hashes WHERE id BETWEEN 2 AND 21 LIMIT 20) a JOIN hashes b ON %s ORDER BY 1, 2', pairing) query;

-- The lists of NULL rows use their pages again.
INSERT INTO items SELECT -i, NULL FROM generate_series(5, 5000) i;
SELECT pg_relation_size('items_v') AS size \gset
DELETE FROM items WHERE id < -4;
VACUUM (INDEX_CLEANUP on) items;
INSERT INTO items SELECT -i, NULL FROM generate_series(5, 5000) i;
SELECT pg_relation_size('items_v') - :size, sketchnn_check('items_v');
SELECT count(*), count(score) FROM (SELECT 1 - :d AS score FROM items ORDER BY 1 DESC LIMIT 5000) s;
SELECT pg_temp.wasted(format('SELECT id FROM items WHERE v IS NOT NULL ORDER BY 1 - %s DESC LIMIT 10', :'d'));

DROP TABLE items, queries, counts, hashes;
