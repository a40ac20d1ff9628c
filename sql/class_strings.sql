-- The operator classes of text and sketch, against a sequential scan
\set ECHO none
\i sql/include/outcome.sql
\i sql/include/index_verdict.sql
\set ECHO all

CREATE FUNCTION pg_temp.word(seed int, length int, letters text) RETURNS text LANGUAGE sql IMMUTABLE
	RETURN (SELECT string_agg(substr(letters, 1 + floor(abs(pg_temp.noise(seed, i)) * length(letters))::int, 1), '')
			FROM generate_series(1, length) i);

-- Short strings in three scripts, the empty string, NULL, and strings longer than a page
CREATE TABLE words (id int GENERATED ALWAYS AS IDENTITY, word text);
CREATE INDEX ON words USING sketchnn (word);
INSERT INTO words (word)
	SELECT pg_temp.word(i, 1 + i % 9, ('{abcdefg,한국어사전,😀😁😂aé}'::text[])[1 + i / 9 % 3])
	FROM generate_series(1, 1500) i;
INSERT INTO words (word) VALUES (''), (NULL), (repeat('ab', 5000)),
	(pg_temp.word(1, 10000, 'abcdefghijklmnopqrstuvwxyz')), (pg_temp.word(2, 3000, '한국어😀'));
CREATE TEMP VIEW verdict AS SELECT pg_temp.index_verdict('words',
	$$word <~~> ''$$, $$word <~~> 'a'$$, $$'faded' <~~> word$$, $$word <~~> '한국사전'$$,
	$$word <~~> '😀é😂'$$, $$word <~~> repeat('ba', 100)$$);
TABLE verdict;
REINDEX TABLE words;
TABLE verdict;

SET enable_seqscan = off;
SELECT length(word), word <~~> repeat('ba', 5000) FROM words ORDER BY 2 LIMIT 1;

-- varchar, and an expression
DELETE FROM words WHERE length(word) > 20;
DROP VIEW verdict;
ALTER TABLE words ALTER word TYPE varchar(20);
CREATE INDEX ON words USING sketchnn (upper(word));
SELECT pg_temp.index_verdict('words', $$word <~~> 'cabbage'$$, $$word <~~> 'bead'::varchar$$,
	$$upper(word) <~~> 'BADGE'$$);
DROP TABLE words;

-- Sketches of the least, a usual, an odd and the greatest length
CREATE FUNCTION pg_temp.try(count int, bits int) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
	queries text[] := ARRAY(SELECT format('hash <-> %L', pg_temp.word(-i, bits, '01'))
							FROM generate_series(1, 5) i);
BEGIN
	TRUNCATE hashes;
	INSERT INTO hashes SELECT i, pg_temp.word(i, bits, '01')::sketch FROM generate_series(1, count) i;
	RETURN NEXT pg_temp.index_verdict('hashes', VARIADIC queries);
	REINDEX TABLE hashes;
	RETURN NEXT pg_temp.index_verdict('hashes', VARIADIC queries);
END $$;
CREATE TABLE hashes (id int, hash sketch);
CREATE INDEX ON hashes USING sketchnn (hash);
SELECT pg_temp.try(1500, 1);
SELECT pg_temp.try(1500, 64);
SELECT pg_temp.try(50, 4096);
SELECT pg_temp.try(1500, 13);
INSERT INTO hashes VALUES (0, '01');
SELECT id FROM hashes ORDER BY hash <-> '01' LIMIT 1;
DROP TABLE hashes;
