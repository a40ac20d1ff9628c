-- Trigrams and citext, against a sequential scan
\set ECHO none
\i sql/include/outcome.sql
\i sql/include/index_verdict.sql
\i sql/include/explain.sql
\set ECHO all
CREATE FUNCTION pg_temp.word(seed int) RETURNS text LANGUAGE sql IMMUTABLE
	RETURN (SELECT string_agg(chr(97 + floor(abs(pg_temp.noise(seed, i)) * 26)::int), '') FROM generate_series(1, 4 + seed % 5) i);
CREATE FUNCTION pg_temp.address(id int, swapped bool = false) RETURNS text LANGUAGE sql IMMUTABLE
	RETURN format(CASE WHEN swapped THEN '%3$s, %2$s %1$s' ELSE '%s %s %s' END,
		pg_temp.word(id % 311), initcap(pg_temp.word(1000 + id % 97)), pg_temp.word(2000 + id % 23));
CREATE TABLE places (id int, s text);
\set VERBOSITY default
CREATE INDEX ON places USING sketchnn (s gist_trgm_ops);
\set VERBOSITY terse
CREATE EXTENSION sketchnn_trgm CASCADE;
CREATE INDEX places_s ON places USING sketchnn (s text_trgm_ops);
INSERT INTO places SELECT id, pg_temp.address(id) FROM generate_series(1, 4000) id;
INSERT INTO places VALUES (-1, ''), (-2, NULL), (-3, '?!'), (-4, 'Ünïcödé 한국어 straße'),
	(-5, (SELECT string_agg(pg_temp.word(i), ' ') FROM generate_series(1, 1500) i));
CREATE TEMP VIEW verdict AS SELECT sketchnn_check('places_s')::text, pg_temp.index_verdict('places',
	$$s <-> ''$$, $$'straße 한국' <-> s$$, format('s <-> %L', pg_temp.address(7, true)),
	format('s <-> %L', pg_temp.word(5)));
TABLE verdict;
DELETE FROM places WHERE id % 4 = 1;
VACUUM places;
TABLE verdict;
REINDEX TABLE places;
TABLE verdict;

-- The order of the words, their case and the commas make no difference.
SET enable_seqscan = off;
SELECT count(*), count(*) FILTER (WHERE (SELECT s <-> q FROM places ORDER BY 1 LIMIT 1) = 0)
FROM (SELECT upper(pg_temp.address(id, true)) AS q FROM generate_series(4, 400, 4) id OFFSET 0) asked;
SELECT count(*) = (SELECT count(*) FROM places WHERE (s || '') <-> pg_temp.address(8) <= 0.7), count(*) > 1
FROM places WHERE s <-> pg_temp.address(8) <= 0.7;
RESET enable_seqscan;

-- Their function stands for the operator, and is exact unless the user allows more.
DELETE FROM places WHERE s IS NULL;
ANALYZE places;
CREATE TEMP VIEW by_function AS SELECT pg_temp.strategy(query), pg_temp.given(query) < 400, pg_temp.is_right(query)
FROM format('SELECT id FROM places WHERE id <= 4000 ORDER BY similarity(s, %L) + id / 1e4 DESC LIMIT 9', pg_temp.address(8)) query;
TABLE by_function;
SET sketchnn.approximate = ranking;
TABLE by_function;
RESET sketchnn.approximate;
DROP VIEW by_function;
CREATE INDEX ON places USING sketchnn (s text_trgm_ops) WITH (width = 4);
SELECT sketchnn_train('trigrams', 'places', 's', opclass => 'text_trgm_ops');
DROP VIEW verdict;
DROP TABLE places;
DROP EXTENSION sketchnn_trgm, pg_trgm;

-- Without its extension, citext is measured as text, and the build says so.
CREATE EXTENSION citext;
CREATE TABLE people (id int, name citext);
INSERT INTO people VALUES (1, 'Anna'), (2, 'ANKA'), (3, 'JOANNE'), (4, NULL);
CREATE INDEX by_case ON people USING sketchnn (name);
SELECT name, name <~~> 'ANNA' FROM people ORDER BY 2, 1;
CREATE EXTENSION sketchnn_citext;
INSERT INTO people SELECT id, CASE id % 2 WHEN 0 THEN upper(word) ELSE word END
FROM generate_series(10, 1500) id, pg_temp.word(id) word;
CREATE INDEX people_name ON people USING sketchnn (name);
SET enable_seqscan = off;
SELECT name, name <~~> 'ANNA', name::text <~~> 'ANNA' FROM people WHERE id < 10 ORDER BY name <~~> 'ANNA' LIMIT 3;
SELECT count(*) FROM people WHERE name <~~> 'aNNa' = 0;
RESET enable_seqscan;
SELECT sketchnn_check('people_name'), pg_temp.index_verdict('people', $$name <~~> 'AbCdE'$$,
	$$'quick' <~~> name$$, $$name::text <~~> 'AbCdE'$$);
SELECT bool_and(amvalidate(oid)) FROM pg_opclass WHERE opcname = 'citext_edit_ops';
DROP TABLE people;
DROP EXTENSION sketchnn_citext, citext;

-- An index whose first rows are sorted measures about as few words as a built one.
CREATE TABLE words (id int, word text);
CREATE INDEX words_word ON words USING sketchnn (word);
INSERT INTO words SELECT id, pg_temp.word(id % 101) || pg_temp.word(id) FROM generate_series(1, 12000) id ORDER BY 2;
CREATE FUNCTION pg_temp.measured() RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
	total bigint := 0;
BEGIN
	FOR i IN 1 .. 40 LOOP
		PERFORM FROM words ORDER BY word <~~> (SELECT pg_temp.word(i) || pg_temp.word(20000 + i)) LIMIT 10;
		total := total + (sketchnn_last_scan()).reranked;
	END LOOP;
	RETURN total;
END $$;
SELECT pg_temp.measured() AS grown \gset
REINDEX TABLE words;
SELECT :grown < 1.6 * pg_temp.measured(), :grown > 400;
DROP TABLE words;
