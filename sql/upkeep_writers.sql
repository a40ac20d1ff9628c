-- An insert does a bounded amount of work for the index's shape, and none under the shape lock.
\set ECHO none
\i sql/include/outcome.sql
\i sql/include/index_verdict.sql
\set ECHO all

-- A look at pg_locks also makes this a slow function.
CREATE TEMP SEQUENCE calls;
CREATE TYPE spot AS (x float8, y float8);
CREATE FUNCTION watched_distance(a spot, b spot) RETURNS float8 IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
	PERFORM nextval('calls');
	ASSERT NOT EXISTS (SELECT FROM pg_locks WHERE pid = pg_backend_pid() AND locktype = 'tuple');
	RETURN point(a.x, a.y) <-> point(b.x, b.y);
END $$;
CREATE OPERATOR <-> (LEFTARG = spot, RIGHTARG = spot, FUNCTION = watched_distance);
CREATE OPERATOR CLASS spot_ops DEFAULT FOR TYPE spot USING sketchnn AS
	OPERATOR 1 <-> (spot, spot) FOR ORDER BY float_ops, FUNCTION 1 watched_distance(spot, spot);
CREATE TEMP TABLE spots (id int, v spot);
CREATE INDEX spots_v ON spots USING sketchnn (v);
CREATE FUNCTION pg_temp.calls_to_insert(id int) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
	before bigint := nextval('calls');
BEGIN
	INSERT INTO spots VALUES (id, (pg_temp.noise(id, 1), pg_temp.noise(id, 2)));
	RETURN currval('calls') - before;
END $$;

-- Training would take 50,000 calls, and the first split as many again.
SELECT max(pg_temp.calls_to_insert(id)) < 5000 FROM generate_series(1, 1100) id;
SELECT leaves > 2, pg_temp.index_verdict('spots', $$v <-> '(0.1, 0.2)'::spot$$) FROM sketchnn_stats('spots_v');
VACUUM spots;
SELECT sketchnn_check('spots_v'), pg_temp.index_verdict('spots', $$v <-> '(0.1, 0.2)'::spot$$);
DROP TABLE spots;
SET client_min_messages = warning;
DROP TYPE spot CASCADE;

-- Strings of all lengths, up to many pages, find their edited copies.
CREATE FUNCTION pg_temp.note(id int) RETURNS text LANGUAGE sql
	RETURN (SELECT string_agg(md5(id || '-' || i), ' ') FROM generate_series(0, CASE id % 100 WHEN 0 THEN 400 ELSE id % 30 END) i);
CREATE TEMP TABLE notes (id int, body text);
CREATE INDEX notes_body ON notes USING sketchnn (body);
INSERT INTO notes SELECT id, pg_temp.note(id) FROM generate_series(1, 3000) id;
CREATE TEMP VIEW found AS SELECT avg(((SELECT id FROM notes ORDER BY body <~~> edited LIMIT 1) = original)::int) >= 0.95
FROM generate_series(7, 3000, 31) original, regexp_replace(pg_temp.note(original), '[a1]', 'x', 'g') edited;
SET enable_seqscan = off;
SET sketchnn.rerank = 20;
TABLE found;
SELECT sketchnn_check('notes_body'), (sketchnn_last_scan()).distances < 100;

-- An exact search finds a row whose sketch is of the other kind than the query's.
INSERT INTO notes VALUES (0, left(pg_temp.note(29), 128)), (-1, left(pg_temp.note(29), 140));
SELECT array_agg(id ORDER BY id) FROM notes WHERE body <~~> left(pg_temp.note(29), 126) <= 14;
REINDEX TABLE notes;
TABLE found;
