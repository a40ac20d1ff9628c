-- Who may inspect an index, and what is not an index to inspect.
\i sql/include/outcome.sql
CREATE ROLE regress_index_owner;
CREATE ROLE regress_index_reader;
CREATE SCHEMA "Odd Place" AUTHORIZATION regress_index_owner;
GRANT USAGE ON SCHEMA "Odd Place" TO PUBLIC;
CREATE FUNCTION pg_temp.tries(index text) RETURNS TABLE (name text, outcome text) LANGUAGE sql AS $$
	SELECT name, pg_temp.outcome(format('SELECT ''ok'' FROM public.sketchnn_%s(%L)', name, index))
	FROM unnest('{check,stats,evaluate,calibrate}'::text[]) name
$$;
SET search_path = "Odd Place";

SET ROLE regress_index_owner;
CREATE FUNCTION as_owner(v real[]) RETURNS real[] IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
	ASSERT current_user = 'regress_index_owner';
	RETURN v;
END $$;
CREATE TABLE "a ""T""" AS SELECT id, ARRAY[id, 1]::real[] AS "the V", 0 AS secret FROM generate_series(1, 20) id;
CREATE INDEX "an ""I""" ON "a ""T""" USING sketchnn (as_owner("the V")) WHERE id > 2;
\set index '"an ""I"""'
SELECT * FROM pg_temp.tries(:'index');

-- The expression runs as the owner even for a superuser.
RESET ROLE;
SELECT * FROM pg_temp.tries(:'index');

-- A reader needs each column that the index or its predicate uses.  The query has no more rights.
GRANT SELECT ("the V") ON "a ""T""" TO regress_index_reader;
SET ROLE regress_index_reader;
SELECT * FROM pg_temp.tries(:'index');
RESET ROLE;
GRANT SELECT (id) ON "a ""T""" TO regress_index_reader;
SET ROLE regress_index_reader;
SELECT * FROM pg_temp.tries(:'index');
SELECT public.sketchnn_evaluate(:'index', query => 'SELECT ARRAY[secret, 1] FROM "a ""T"""');

RESET ROLE;
ALTER TABLE "a ""T""" ENABLE ROW LEVEL SECURITY;
CREATE POLICY half ON "a ""T""" USING (id > 10);
SET ROLE regress_index_reader;
SELECT * FROM pg_temp.tries(:'index');
SET ROLE regress_index_owner;
SELECT * FROM pg_temp.tries(:'index');
RESET ROLE;

CREATE TABLE ragged AS SELECT array_fill(1, ARRAY[id])::real[] AS v FROM generate_series(1, 2) id;
CREATE INDEX CONCURRENTLY ragged_v ON ragged USING sketchnn (v);
CREATE INDEX ragged_btree ON ragged (v);
SELECT index, outcome, count(*) FROM unnest('{ragged,ragged_btree,ragged_v,4000000000}'::text[]) index, pg_temp.tries(index)
GROUP BY 1, 2 ORDER BY 1, 2;

RESET search_path;
SET client_min_messages = warning;
DROP SCHEMA "Odd Place" CASCADE;
DROP ROLE regress_index_owner, regress_index_reader;
