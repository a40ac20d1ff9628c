CREATE TABLE things AS
SELECT i AS id, v, v::float8[] AS doubles, decode(md5(i::text), 'hex') AS bytes,
	left(md5(i::text), 4 + i % 8)::varchar AS word, ('x' || md5(i::text))::bit(64)::varbit::sketch AS hash,
	make_date(2000, 1, 1) + i * 7 % 1000 AS day
FROM generate_series(1, 400) i,
	LATERAL (SELECT array_agg((hashint4(i * 8 + j) % 100)::real) AS v FROM generate_series(1, 8) j) vector;
INSERT INTO things (id) VALUES (0);

CREATE FUNCTION days_apart(date, date) RETURNS float8 LANGUAGE sql IMMUTABLE RETURN abs($1 - $2);
CREATE OPERATOR <-> (FUNCTION = days_apart, LEFTARG = date, RIGHTARG = date);
CREATE OPERATOR CLASS day_ops FOR TYPE date USING sketchnn AS
	OPERATOR 1 <-> FOR ORDER BY float_ops, FUNCTION 1 days_apart(date, date);

-- Every method, in every space that it applies to, splits the rows.
CREATE TABLE cases AS
SELECT col, opclass, method, concat_ws(' ', col, opclass, method) AS name
FROM (VALUES ('v', NULL), ('v', 'real_l1_ops'), ('v', 'real_cosine_ops'), ('v', 'real_ip_ops'),
		('doubles', NULL), ('bytes', NULL), ('word', NULL), ('hash', NULL), ('day', 'day_ops')) c (col, opclass),
	unnest('{principal,qbp,qbp_balanced,air,air_qbp,random,rf01,rf01_plain}'::text[]) method
WHERE method IN ('random', 'rf01', 'rf01_plain') OR col IN ('v', 'doubles', 'bytes');
SELECT sum(sketchnn_train(name, 'things', col, 6, method, opclass, trials => 30)) FROM cases;
SELECT col, opclass, string_agg(method, ' ' ORDER BY method) AS methods
FROM cases, sketchnn_quality(name, 'things', col)
WHERE rows = 400 AND buckets >= 6 AND distortion < 0.9 GROUP BY 1, 2 ORDER BY 1, 2;

-- The bounds are lower bounds.
SELECT method, count(*) FILTER (WHERE sketchnn_score(sketchnn_sketch(a.v, name),
	sketchnn_bounds(a.v, name), sketchnn_sketch(b.v, name), 'score_inf') > (a.v <-> b.v) + 1e-9) AS violations
FROM cases, things a, things b WHERE col = 'v' AND opclass IS NULL AND a.id < 10 GROUP BY 1 ORDER BY 1;

-- QBP: centres are corners of the data's range, and radii reach the median point.
SELECT bool_and(center <@ ARRAY[low, high]) AS corners, bool_and(abs(radius - (center <-> median)) < 1e-9) AS radii
FROM sketchnn_pivots, (SELECT min(x) AS low, max(x) AS high FROM things, unnest(v) x) range,
	(SELECT array_agg(m ORDER BY j) AS median FROM (
		SELECT j, percentile_disc(0.5) WITHIN GROUP (ORDER BY v[j]) AS m
		FROM things, generate_series(1, 8) j GROUP BY j) medians) middle
WHERE pivot_set = 'v qbp';

-- Its balanced variant holds half of the rows in every ball.
SELECT distortion < 0.01 FROM sketchnn_quality('v qbp_balanced', 'things', 'v');

-- Figure 2 of the 2009 paper: the most even pair, and of those the farthest apart.
CREATE TABLE few AS SELECT v FROM things WHERE id BETWEEN 1 AND 12;
SELECT sketchnn_train('figure 2', 'few', 'v', 3, 'rf01_plain');
SELECT bool_and((center <-> other) = (
	SELECT p.v <-> q.v FROM few p, few q
	ORDER BY abs((SELECT sum(CASE WHEN s.v <-> p.v > (s.v <-> q.v) THEN 1 ELSE -1 END) FROM few s)), 1 DESC LIMIT 1))
FROM sketchnn_pivots WHERE pivot_set = 'figure 2';
SELECT sketchnn_drop_pivots('figure 2');
DROP TABLE few;

-- A stored value does not depend on the session's settings.
CREATE TABLE before AS SELECT id, sketchnn_sketch(day, 'day day_ops rf01') FROM things;
SET datestyle = 'German, DMY';
SELECT sketchnn_train('german', 'things', 'day', 6, 'rf01', 'day_ops', 30);
SET datestyle = 'SQL, MDY';
SELECT count(*) FROM things JOIN before USING (id) WHERE sketchnn_sketch(day, 'german') = sketchnn_sketch;
RESET datestyle;

-- One seed gives one set, whatever the thread count; another seed gives another.
SET max_parallel_maintenance_workers = 0;
SELECT sketchnn_train('one', 'things', 'v', method => 'qbp', sample => 300, seed => 7);
SET max_parallel_maintenance_workers = 3;
SELECT sketchnn_train('same', 'things', 'v', method => 'qbp', sample => 300, seed => 7),
	sketchnn_train('other', 'things', 'v', method => 'qbp', sample => 300, seed => 8);
RESET max_parallel_maintenance_workers;
SELECT b.pivot_set, bool_and((a.center, a.radius) = (b.center, b.radius)) AS equal
FROM sketchnn_pivots a JOIN sketchnn_pivots b USING (bit)
WHERE a.pivot_set = 'one' AND b.pivot_set IN ('same', 'other') GROUP BY 1 ORDER BY 1;

-- The widest set.
SELECT sketchnn_train('widest', 'things', 'v', 4096);
SELECT buckets, length(empty_buckets::text) AS digits FROM sketchnn_quality('widest', 'things', 'v');
SELECT sketchnn_add_pivot('widest', v, 1) FROM things WHERE id = 1;

-- Odd names stay names.
CREATE TABLE "Odd ""table""; --" AS SELECT v AS "it's V" FROM things;
SELECT sketchnn_train('it''s "a\ set"', '"Odd ""table""; --"', 'it''s V', 3);
SELECT rows FROM sketchnn_quality('it''s "a\ set"', '"Odd ""table""; --"', 'it''s V');

SELECT sketchnn_train('one', 'things', 'v');
SELECT sketchnn_train(NULL, 'things', 'v');
SELECT sketchnn_train('bad', 'things', 'absent');
SELECT sketchnn_train('bad', 'things', 'id');
SELECT sketchnn_train('bad', 'things', 'v', 0);
SELECT sketchnn_train('bad', 'things', 'v', 4097);
SELECT sketchnn_train('bad', 'things', 'v', trials => 1000001);
SELECT sketchnn_train('bad', 'things', 'v', sample => 1000001);
SELECT sketchnn_train('bad', 'things', 'v', method => 'kmeans');
SELECT sketchnn_train('bad', 'things', 'word', method => 'qbp');
SELECT sketchnn_train('bad', 'things', 'v', opclass => 'absent_ops');
SELECT sketchnn_train('bad', 'things', 'v', opclass => 'text_edit_ops');
SELECT sketchnn_train('bad', 'things', 'word', opclass => 'bytea_l2_ops');
UPDATE things SET v = '{1,2}' WHERE id = 0;
SELECT sketchnn_train('bad', 'things', 'v');
UPDATE things SET v = NULL;
SELECT sketchnn_train('bad', 'things', 'v');

SELECT count(sketchnn_drop_pivots(name)) FROM sketchnn_pivot_sets;
DROP TABLE things, cases, before, "Odd ""table""; --";
DROP OPERATOR FAMILY day_ops USING sketchnn;
DROP OPERATOR <-> (date, date);
DROP FUNCTION days_apart;
