-- Lists of vectors under @#, against a sequential scan
\set ECHO none
\i sql/include/outcome.sql
\i sql/include/index_verdict.sql
\set ECHO all
SELECT expression, pg_temp.outcome(expression) FROM unnest(ARRAY[
	$$'{{1,0},{0,2}}'::real[] @# '{{1,1},{3,0},{-1,-1}}'$$,
	$$'{{1,1},{3,0},{-1,-1}}'::real[] @# '{{1,0},{0,2}}'$$,
	$$'{1,2}'::float8[] @# '{3,4}'$$,
	$$ARRAY['\x0102', '\x0300']::bytea[] @# ARRAY['\x0101']::bytea[]$$,
	$$'{{1,2}}'::real[] @# '{{1,2,3}}'$$,
	$$'{}'::real[] @# '{{1}}'$$,
	$$'{{{1}}}'::real[] @# '{{1}}'$$,
	$$'{{1},{NULL}}'::real[] @# '{{1}}'$$,
	$$'{{1},{NaN}}'::real[] @# '{{1}}'$$,
	$$ARRAY['\x01', '\x0300']::bytea[] @# ARRAY['\x01']::bytea[]$$,
	$$ARRAY['\x01', NULL]::bytea[] @# ARRAY['\x01']::bytea[]$$,
	$$'{a}'::text[] @# '{b}'$$]) expression;

-- A row has tokens of a few topics.  Some rows are longer than a page.
CREATE FUNCTION pg_temp.tokens(id int, count int) RETURNS real[] LANGUAGE sql IMMUTABLE
	RETURN ARRAY(SELECT ARRAY(SELECT (pg_temp.noise((id + i % 3) % 40, j) + pg_temp.noise(id * 500 + i, j) / 2)::real
		FROM generate_series(1, 20) j) FROM generate_series(1, count) i);
CREATE TABLE passages (id int, v real[]);
CREATE INDEX passages_v ON passages USING sketchnn (v real_maxsim_ops);
INSERT INTO passages SELECT id, pg_temp.tokens(id, CASE id % 400 WHEN 0 THEN 300 ELSE 1 + id % 7 END) FROM generate_series(1, 6000) id;
INSERT INTO passages VALUES (0, NULL), (-1, array_fill(0, '{2,20}')), (-2, array_fill(3e38, '{1,20}'));
CREATE TEMP VIEW verdict AS SELECT sketchnn_check('passages_v')::text, pg_temp.index_verdict('passages',
	VARIADIC ARRAY(SELECT format('v @# %L', pg_temp.tokens(10000 + i, i)) FROM generate_series(1, 4) i)),
	pg_temp.recall_verdict('passages',
		VARIADIC ARRAY(SELECT format('v @# %L', pg_temp.tokens(20000 + i, 1 + i % 5)) FROM generate_series(1, 30) i));
TABLE verdict;
DELETE FROM passages WHERE id % 3 = 1;
VACUUM passages;
TABLE verdict;
REINDEX TABLE passages;
TABLE verdict;
SELECT recall >= 0.92 FROM sketchnn_evaluate('passages_v', queries => 20);
INSERT INTO passages VALUES (0, '{{1,2}}');
SELECT id FROM passages ORDER BY v @# '{{1,2}}' LIMIT 1;
CREATE INDEX ON passages USING sketchnn (v real_maxsim_ops) WITH (method = 'random');
SELECT count(*), bool_and(amvalidate(oid)) FROM pg_opclass WHERE opcname LIKE '%\_maxsim\_ops';
DROP VIEW verdict;

-- Where each token has a topic of its own, a row's mean says little, and a search must go further.
CREATE FUNCTION pg_temp.mixed_tokens(id int, count int) RETURNS real[] LANGUAGE sql IMMUTABLE
	RETURN ARRAY(SELECT ARRAY(SELECT (pg_temp.noise(-1 - abs(hashint4(id * 8 + i) % 60), j) + pg_temp.noise(id * 500 + i, j) / 3)::real
		FROM generate_series(1, 20) j) FROM generate_series(1, count) i);
DROP TABLE passages;
CREATE TABLE passages AS SELECT id, pg_temp.mixed_tokens(id, 4) AS v FROM generate_series(1, 6000) id;
CREATE INDEX ON passages USING sketchnn (v real_maxsim_ops);
SELECT pg_temp.recall_verdict('passages',
	VARIADIC ARRAY(SELECT format('v @# %L', pg_temp.mixed_tokens(-i, 2)) FROM generate_series(1, 30) i));
DROP TABLE passages;
