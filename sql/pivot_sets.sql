-- Two balls in the plane.  A point on a boundary is inside.
SELECT sketchnn_add_pivot('plane', '{0,0}', 5), sketchnn_add_pivot('plane', ARRAY[6, 0], 5.0);
SELECT v, sketchnn_sketch(v, 'plane'), sketchnn_bounds(v, 'plane')
FROM (VALUES ('{3,0}'::real[]), ('{3,4}'), ('{-1,0}'), ('{7,0}'), ('{20,0}'), (NULL)) t (v);

-- Every spelling of a vector is accepted.
SELECT sketchnn_sketch('{7,0}', 'plane') AS literal, sketchnn_sketch(ARRAY[7, 0], 'plane') AS ints,
	sketchnn_sketch(ARRAY[7.0, 0], 'plane') AS numerics, sketchnn_sketch('\x0700'::bytea, 'plane') AS bytes,
	sketchnn_sketch(pivot_set => 'plane', value => '{7,0}'::float8[]) AS named;

-- Hyperplanes, and other spaces.
SELECT sketchnn_add_hyperplane('plane', '{0,0}', '{10,0}');
SELECT sketchnn_sketch('{7,0}', 'plane'), sketchnn_bounds('{7,0}', 'plane');
SELECT sketchnn_add_pivot('words', 'water', 1), sketchnn_add_hyperplane('words', '', 'democracy');
SELECT w, sketchnn_sketch(w, 'words'), sketchnn_bounds(w, 'words')
FROM unnest('{wader,fear,autocracy}'::varchar[]) w;
SELECT sketchnn_add_pivot('bits', '0011'::sketch, 1), sketchnn_bounds('1100', 'bits');
SELECT sketchnn_add_pivot('bytes', '\x0000', 3, opclass => 'bytea_l1_ops'), sketchnn_bounds('\x0304', 'bytes');
SELECT name, format_version, metric, opclass, value_type, dimensions, method, width
FROM sketchnn_pivot_sets ORDER BY name;
SELECT * FROM sketchnn_pivots ORDER BY pivot_set, bit;

-- One call site serves several sets, and sees a set change.
SELECT s, sketchnn_bounds('\x0304'::bytea, s) FROM unnest('{bytes,bytes}'::text[]) s;
SELECT s, sketchnn_sketch('{3,4}'::real[], s) FROM unnest('{plane,bytes,plane}'::text[]) s;
DO $$
BEGIN
	FOR i IN 1..3 LOOP
		PERFORM sketchnn_add_pivot('growing', '{0}', i);
		RAISE NOTICE '%', sketchnn_sketch('{1.5}', 'growing');
	END LOOP;
END
$$;

-- Quality: buckets of 3, 2 and 1 rows give (3 + 1) / 15 collisions, and bits with 3, 1 and 0 ones.
CREATE TABLE line (v real[]);
INSERT INTO line VALUES ('{0}'), ('{0.5}'), ('{1}'), ('{1.5}'), ('{2}'), ('{2.5}'), (NULL);
SELECT collision_probability = 4 / 15::float8 AS collisions, spread, distortion = 10 / 18::float8 AS distortion,
	empty_buckets, buckets, largest_bucket, rows
FROM sketchnn_quality('growing', 'line', 'v');
TRUNCATE line;
SELECT * FROM sketchnn_quality('growing', 'line', 'v');

-- A set follows its transaction.
BEGIN;
SELECT sketchnn_drop_pivots('plane'), sketchnn_add_pivot('fleeting', '{1}', 1);
ROLLBACK;
SELECT name, width FROM sketchnn_pivot_sets WHERE name IN ('plane', 'fleeting');
BEGIN READ ONLY;
SELECT sketchnn_drop_pivots('plane');
ROLLBACK;

SELECT sketchnn_sketch('{1,2,3}', 'plane');
SELECT sketchnn_sketch('{1,NaN}', 'plane');
SELECT sketchnn_sketch('{1,2}'::real[], 'words');
SELECT sketchnn_sketch(now(), 'plane');
SELECT sketchnn_sketch('{1,2}', 'absent');
SELECT sketchnn_add_pivot('plane', '{1,2,3}', 1);
SELECT sketchnn_add_pivot('plane', '{1,2}', 1, 'real_l1_ops');
SELECT sketchnn_add_pivot('plane', '{1,2}', -1);
SELECT sketchnn_add_pivot('plane', '{1,2}', 'NaN');
SELECT sketchnn_add_pivot('plane', NULL, 1);
SELECT sketchnn_add_pivot('', '{1,2}', 1);
SELECT sketchnn_add_pivot(repeat('n', 256), '{1,2}', 1);
SELECT sketchnn_add_hyperplane('uneven', '{1,2}', '{1}');
SELECT sketchnn_drop_pivots('absent');
SELECT sketchnn_drop_pivots('absent', if_exists => true);
\set VERBOSITY terse
DELETE FROM sketchnn_pivots;

-- What comes from a dump is checked when it is read.
INSERT INTO sketchnn_pivot_dump (name, format_version, owner, readers, writers, metric, opclass,
	value_type, dimensions, method, bit, center, radius)
SELECT name, version, current_user, '{}', '{}', 'l2', 'real_l2_ops', 'real[]', 2, 'manual', 0, center, '1'
FROM (VALUES ('future', 2, '{1,2}'), ('short', 1, '{1}'), ('nan', 1, '{1,NaN}'), ('void', 1, NULL))
	v (name, version, center);
SELECT sketchnn_sketch('{1,2}', 'future');
SELECT sketchnn_sketch('{1,2}', 'short');
SELECT sketchnn_sketch('{1,2}', 'nan');
SELECT sketchnn_sketch('{1,2}', 'void');

SELECT count(sketchnn_drop_pivots(name)) FROM sketchnn_pivot_sets;
SELECT count(*) FROM sketchnn_pivots;
DROP TABLE line;
