-- The operator <~~>
SELECT a, b, a <~~> b AS distance FROM (VALUES
	('kitten', 'sitting'), ('recieve', 'receive'), ('', ''), ('', 'abc'), ('a', 'a'), ('a', 'A'),
	('a', NULL)) pairs (a, b);
SELECT '한국어' <~~> '한글' AS korean, '😀😁' <~~> '😁' AS emoji, 'café' <~~> 'cafe' AS accent,
	'' <~~> 'é' AS empty, 'ab'::varchar <~~> 'b'::varchar(3) AS varchar, pg_typeof('a' <~~> 'b');

-- Long values, compressed in a table
CREATE TABLE long_values AS SELECT repeat('한a', 5000) AS a, repeat('a한', 5000) AS b;
SELECT a <~~> b AS shifted, a <~~> a AS same, a <~~> '' AS empty, 'a' <~~> a AS letter,
	a <~~> repeat('😀', 10000) AS disjoint
FROM long_values;
DROP TABLE long_values;
