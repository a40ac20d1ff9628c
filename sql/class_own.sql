-- Users' own operator classes, against a sequential scan, and amvalidate
\set ECHO none
\i sql/include/outcome.sql
\i sql/include/index_verdict.sql
\set ECHO all

CREATE SCHEMA own;
SET search_path = own, public;

-- Makes a class of a function, and tries it on an index grown by inserts and then built anew.
CREATE FUNCTION pg_temp.try(function regproc, value text, sort_family text DEFAULT 'float_ops',
	count int DEFAULT 300)
RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
	type regtype := (SELECT proargtypes[0] FROM pg_proc WHERE oid = function);
	queries text[];
BEGIN
	EXECUTE format('CREATE OPERATOR <-> (LEFTARG = %2$s, RIGHTARG = %2$s, FUNCTION = %1$s);
		CREATE OPERATOR CLASS %1$s_ops FOR TYPE %2$s USING sketchnn AS
			OPERATOR 1 <-> FOR ORDER BY %4$s, FUNCTION 1 %1$s(%2$s, %2$s);
		CREATE TABLE %1$s_rows AS SELECT i AS id, %3$s AS v FROM generate_series(1, 0) i;
		CREATE INDEX %1$s_index ON %1$s_rows USING sketchnn (v %1$s_ops);
		INSERT INTO %1$s_rows SELECT i, %3$s FROM generate_series(1, %5$s) i',
		function, type, value, sort_family, count);
	EXECUTE format('SELECT array_agg(format($1, %1$s, pg_typeof(%1$s))) FROM generate_series(-2, 0) i', value)
		INTO queries USING 'v <-> %L::%s';
	RETURN NEXT pg_temp.index_verdict(function || '_rows', VARIADIC queries);
	EXECUTE format('REINDEX TABLE %s_rows', function);
	RETURN NEXT pg_temp.index_verdict(function || '_rows', VARIADIC queries);
END $$;

-- Passed by value, with an integer result, in SQL that the planner would inline
CREATE FUNCTION gap(a int2, b int2) RETURNS int LANGUAGE sql IMMUTABLE STRICT RETURN abs(a::int - b);
SELECT pg_temp.try('gap', '(30000 * pg_temp.noise(i, 0))::int2', 'integer_ops');

-- Two such distances in one ORDER BY
INSERT INTO gap_rows VALUES (-1, 31499), (-2, 31500), (-3, 31501);
SET enable_seqscan = off;
SELECT v FROM gap_rows ORDER BY v <-> 31500::int2, v <-> 31900::int2 LIMIT 3;
SELECT returned FROM sketchnn_last_scan();
RESET enable_seqscan;

-- Of fixed length, in C, and with enough rows for an approximate search
CREATE FUNCTION planar(point, point) RETURNS float8 LANGUAGE internal IMMUTABLE STRICT AS 'point_distance';
SELECT pg_temp.try('planar', 'point(pg_temp.noise(i, 0), pg_temp.noise(i, 1))', count => 4000);
SELECT pg_temp.recall_verdict('planar_rows',
	VARIADIC array_agg(format('v <-> %L::point', point(pg_temp.noise(-i, 0), pg_temp.noise(-i, 1)))))
FROM generate_series(1, 40) i;

-- With a numeric result, which a double cannot hold exactly
CREATE FUNCTION thirds(a numeric, b numeric) RETURNS numeric LANGUAGE sql IMMUTABLE STRICT
	RETURN abs(a - b) / 3;
SELECT pg_temp.try('thirds', 'pg_temp.noise(i, 0)::numeric', 'numeric_ops');

-- Of variable length, some longer than a page, with a real result, in PL/pgSQL
CREATE FUNCTION ends(a int[], b int[]) RETURNS real LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
	RETURN abs(a[1] - b[1]) + abs(a[cardinality(a)] - b[cardinality(b)]);
END $$;
SELECT pg_temp.try('ends', 'pg_temp.vector(i, CASE i % 100 WHEN 0 THEN 5000 ELSE 3 END, 1e6)::int[]');

-- Polymorphic
CREATE FUNCTION shift(a anyrange, b anyrange) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
	RETURN abs(lower(a) - lower(b)) + abs(upper(a) - upper(b));
END $$;
SELECT pg_temp.try('shift', 'int4range(i * 7 % 101, 200 + i * 11 % 103)');

-- As a default, it is not ambiguous beside the class of key columns, whichever came first.
CREATE FUNCTION pg_temp.default_class() RETURNS void LANGUAGE sql AS $$
	DROP OPERATOR FAMILY shift_ops USING sketchnn CASCADE;
	CREATE OPERATOR CLASS shift_ops DEFAULT FOR TYPE anyrange USING sketchnn AS
		OPERATOR 1 <-> FOR ORDER BY float_ops, FUNCTION 1 shift(anyrange, anyrange) $$;
BEGIN;
SET LOCAL client_min_messages = warning;
SELECT pg_temp.default_class();
CREATE INDEX ON shift_rows USING sketchnn (v);
CREATE INDEX ON shift_rows USING sketchnn (id sketchnn_key_ops, v);
DROP EXTENSION sketchnn CASCADE;
CREATE EXTENSION sketchnn VERSION '1.0' SCHEMA public;
CREATE OPERATOR FAMILY shift_ops USING sketchnn;
SELECT pg_temp.default_class();
ALTER EXTENSION sketchnn UPDATE;
CREATE INDEX ON shift_rows USING sketchnn (v);
ROLLBACK;

-- A distance that misbehaves for some values leaves the index as it was.
CREATE FUNCTION moody(a int, b int) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
	RETURN CASE least(a, b) WHEN -11 THEN NULL WHEN -12 THEN -1 WHEN -13 THEN 'NaN'::float8
		WHEN -14 THEN 'Infinity' WHEN -15 THEN 1 / (a - a) ELSE abs(a - b) END;
END $$;
SELECT pg_temp.try('moody', 'i');
INSERT INTO moody_rows VALUES (-11, -11);
INSERT INTO moody_rows VALUES (-12, -12);
INSERT INTO moody_rows VALUES (-13, -13);
INSERT INTO moody_rows VALUES (-14, -14);
INSERT INTO moody_rows SELECT i, i FROM generate_series(1000, -15, -5) i;
SET enable_seqscan = off;
SELECT id FROM moody_rows ORDER BY v <-> -12 LIMIT 1;
RESET enable_seqscan;
INSERT INTO moody_rows VALUES (301, 301);
SELECT pg_temp.index_verdict('moody_rows', 'v <-> 0', 'v <-> 301');

-- amvalidate accepts these classes and the built-in ones.
SELECT count(*), bool_and(amvalidate(c.oid)) FROM pg_opclass c JOIN pg_am a ON a.oid = opcmethod
WHERE amname = 'sketchnn';

-- And it says what is wrong with others.
CREATE FUNCTION mixed(int, int2) RETURNS float8 LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN 0; END';
CREATE OPERATOR <-> (LEFTARG = int, RIGHTARG = int2, FUNCTION = mixed);
CREATE OPERATOR CLASS bad_1 FOR TYPE int USING sketchnn AS OPERATOR 1 <-> FOR ORDER BY float_ops;
CREATE OPERATOR CLASS bad_2 FOR TYPE int USING sketchnn AS FUNCTION 1 moody(int, int);
CREATE OPERATOR CLASS bad_3 FOR TYPE int USING sketchnn AS OPERATOR 1 =, FUNCTION 1 int4eq(int, int);
CREATE OPERATOR CLASS bad_4 FOR TYPE int USING sketchnn AS
	OPERATOR 2 <-> FOR ORDER BY float_ops, FUNCTION 1 planar(point, point);
CREATE OPERATOR CLASS bad_5 FOR TYPE int USING sketchnn AS
	OPERATOR 1 <-> FOR ORDER BY integer_ops, FUNCTION 1 moody(int, int), FUNCTION 2 moody(int, int);
CREATE OPERATOR CLASS bad_6 FOR TYPE int USING sketchnn AS
	OPERATOR 1 <-> (int, int2) FOR ORDER BY float_ops, FUNCTION 1 moody(int, int);
ALTER FUNCTION gap RESET ALL;
SELECT opcname, amvalidate(oid) FROM (SELECT oid, opcname FROM pg_opclass WHERE opcname ~ '^bad_|^gap_' ORDER BY 2) c;
CREATE INDEX ON moody_rows USING sketchnn (v bad_1);
CREATE INDEX ON moody_rows USING sketchnn (v bad_3);
CREATE INDEX ON moody_rows USING sketchnn (v bad_4);
CREATE INDEX ON moody_rows USING sketchnn (v bad_5);
CREATE INDEX ON moody_rows USING sketchnn (v bad_6);
SET enable_seqscan = off;
SELECT id FROM moody_rows ORDER BY v <-> 1::int2 LIMIT 1;

SET client_min_messages = warning;
DROP SCHEMA own CASCADE;

-- A distance that fails whenever VACUUM tidies the balls must not keep the table from being vacuumed.
CREATE FUNCTION pg_temp.fragile(a float8, b float8) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
	IF current_setting('test.fail', true) = 'on' THEN
		RAISE 'the distance has failed';
	END IF;
	RETURN abs(a - b);
END $$;
CREATE OPERATOR <!> (LEFTARG = float8, RIGHTARG = float8, FUNCTION = pg_temp.fragile);
CREATE OPERATOR CLASS fragile_ops FOR TYPE float8 USING sketchnn AS
	OPERATOR 1 <!> FOR ORDER BY float_ops, FUNCTION 1 pg_temp.fragile(float8, float8);
CREATE TEMP TABLE fragile AS SELECT i::float8 AS x FROM generate_series(1, 1500) i;
CREATE INDEX fragile_x ON fragile USING sketchnn (x fragile_ops);
DELETE FROM fragile WHERE x::int % 10 > 0;
SET test.fail = on;
\set VERBOSITY terse
VACUUM fragile;
VACUUM fragile;
RESET test.fail;
VACUUM fragile;
SELECT sketchnn_check('fragile_x'), buckets FROM sketchnn_stats('fragile_x');
DROP FUNCTION pg_temp.fragile CASCADE;
DROP OPERATOR FAMILY fragile_ops USING sketchnn;
