-- A search behaves in the executor as a sort or a B-tree does.
\set ECHO none
\i sql/include/search.sql
\i sql/include/explain.sql
\set ECHO all

CREATE TABLE items AS SELECT id, id % 50 AS kind, id % 500 AS small_kind, pg_temp.scattered(id, 4) AS v, 'w' || id AS word FROM generate_series(1, 3000) id;
CREATE INDEX ON items USING sketchnn (v);
CREATE INDEX ON items USING sketchnn (word);
CREATE INDEX ON items (kind);
CREATE INDEX ON items (small_kind);
ANALYZE items;
\set d 'v <-> ''{0,0,0,0}'''

-- Volatile output is computed for the rows that are skipped or returned, in their order, and no others.
CREATE SEQUENCE calls;
SET sketchnn.recall = 1;
CREATE FUNCTION pg_temp.counted(query text, searches boolean) RETURNS text LANGUAGE plpgsql SET enable_indexscan = on AS $$
BEGIN
	PERFORM set_config('enable_indexscan', searches::text, true), setval('calls', 1, false);
	ASSERT (pg_temp.plan(query) ~ 'sketchnn limit') = searches;
	RETURN pg_temp.answer(query)::text || nextval('calls') - 1;
END $$;
SELECT pg_temp.counted(query, true), pg_temp.counted(query, true) = pg_temp.counted(query, false)
FROM unnest(ARRAY[:'d' || ' LIMIT 3', :'d' || ', id LIMIT 3 OFFSET 4', 'word <~~> ''w12xx'', id LIMIT 3']) tail,
	format('SELECT id, nextval(''calls'') a, nextval(''calls'') b FROM items ORDER BY %s', tail) query;

-- A cursor moves as it does over a sort.
CREATE FUNCTION pg_temp.wander(query text, searches boolean) RETURNS int[] LANGUAGE plpgsql SET enable_indexscan = on SET enable_sort = on AS $$
DECLARE
	move text;
	id int;
	ids int[];
BEGIN
	PERFORM set_config('enable_indexscan', searches::text, true), set_config('enable_sort', (NOT searches)::text, true);
	ASSERT (pg_temp.plan(query) ~ 'sketchnn') = searches;
	EXECUTE 'DECLARE wanderer CURSOR FOR ' || query;
	FOREACH move IN ARRAY '{PRIOR, NEXT, RELATIVE 3, PRIOR, PRIOR, RELATIVE 4, FIRST, PRIOR, NEXT, LAST, NEXT, NEXT, PRIOR, ABSOLUTE 2}'::text[] LOOP
		EXECUTE format('FETCH %s wanderer', move) INTO id;
		ids := ids || id;
	END LOOP;
	EXECUTE 'CLOSE wanderer';
	RETURN ids;
END $$;
SELECT pg_temp.wander(query, true), pg_temp.wander(query, true) = pg_temp.wander(query, false)
FROM unnest(ARRAY['ORDER BY %s LIMIT 9', 'WHERE kind = 3 ORDER BY %s', 'WHERE %s < 0.3 ORDER BY %1$s']) tail,
	format('SELECT id FROM items ' || tail, :'d') query;
RESET sketchnn.recall;

-- Rescans keep no memory.
BEGIN;
DECLARE many NO SCROLL CURSOR FOR SELECT id FROM (SELECT generate_series(1, 9000) n) s,
	LATERAL (SELECT id FROM items WHERE kind = n % 50 AND sqrt(:d) < 5 ORDER BY :d LIMIT 1) nearest,
	LATERAL (SELECT FROM items WHERE small_kind = n % 500 ORDER BY :d LIMIT 1) of_few;
\set used 'SELECT sum(used_bytes) AS bytes FROM pg_backend_memory_contexts WHERE name ~ ''^(ExecutorState|ExprContext|sketchnn (scan|rows))$'''
MOVE 1000 many;
:used \gset
MOVE 7000 many;
SELECT bytes - :bytes < 50000 FROM (:used) s;
COMMIT;

DROP TABLE items;
DROP SEQUENCE calls;
