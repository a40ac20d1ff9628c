-- The type sketchset
\set ECHO none
\i sql/include/outcome.sql
\set ECHO all

SELECT e, pg_temp.outcome(e) FROM unnest(ARRAY[
	$$' { 0110 , 0001,0110 } '::sketchset$$, $$'WAH:{01}'::sketchset$$, $$'gamma:{00}'::sketchset$$,
	$$'{}'::sketchset$$, $$''::sketchset$$, $$'{01'::sketchset$$, $$'{01,}'::sketchset$$,
	$$'{01 10}'::sketchset$$, $$'{02}'::sketchset$$, $$'{01}x'::sketchset$$,
	$$'{01,1}'::sketchset$$, $$'zip:{01}'::sketchset$$,
	$$('{' || repeat('1', 65) || '}')::sketchset$$,
	$$sketch_set_send('gamma:{00000,00010,00110,10000}')$$,
	$$'{01,10}'::sketchset @> '10'$$, $$'11' <@ '{01,10}'::sketchset$$,
	$$'{01}'::sketchset @> '1'$$, $$'{}'::sketchset @> '1'$$,
	$$'wah:{01}'::sketchset = '{01}'$$, $$'{01}'::sketchset = '{001}'$$,
	$$'{01}'::sketchset <> '{10}'$$,
	$$sketch_set_agg(NULL::sketch)$$, $$sketch_set_agg('1', 'zip')$$,
	$$sketch_set_agg(repeat('1', 65)::sketch)$$,
	$$SELECT sketch_set_agg(s) FROM unnest('{11,NULL,01,11}'::sketch[]) s$$,
	$$SELECT sketch_set_agg(s) FROM unnest('{11,1}'::sketch[]) s$$,
	$$SELECT sketch_set_agg('1', c) FROM unnest('{wah,delta}'::text[]) c$$,
	$$SELECT count(*) FROM sketch_set_unnest('{}')$$,
	$$SELECT count(*) FROM sketch_set_nearest('{}', '1', 5)$$,
	$$SELECT count(*) FROM sketch_set_nearest('{0,1}', '1', 0)$$,
	$$SELECT count(*) FROM sketch_set_nearest('{0,1}', '1', 9223372036854775807)$$,
	$$sketch_set_nearest('{0,1}', '1', -1)$$, $$sketch_set_nearest('{0,1}', '11', 1)$$
]) e;

SELECT * FROM sketch_set_nearest('{0000,0011,0101,1111}', query => '0111', n => 3);
SELECT sketch_set_agg(i::sketch(2)) OVER (ORDER BY i DESC) FROM generate_series(0, 3) i;

-- Dense, scattered and sparse sets, the last stored out of line, in every coding
CREATE TABLE members AS
SELECT 'dense' AS shape, (i % 4000)::sketch(12)::sketch AS s FROM generate_series(1, 9000) i
UNION ALL SELECT 'scattered', (i * 3)::sketch(16) FROM generate_series(1, 3000) i
UNION ALL SELECT 'sparse', ('x' || md5(i::text))::bit(64)::sketch FROM generate_series(1, 3000) i;
CREATE TABLE sets AS
SELECT shape, coding, sketch_set_agg(s, coding) AS packed, array_agg(DISTINCT s ORDER BY s) AS plain
FROM members, unnest('{gamma,delta,wah,smallest}'::text[]) coding GROUP BY 1, 2;

SELECT shape, coding, sketch_set_coding(packed), sketch_set_width(packed),
	sketch_set_count(packed), sketch_set_bits(packed)
FROM sets ORDER BY 1, 2;

SELECT count(*), bool_and(ARRAY(SELECT sketch_set_unnest(packed)) = plain),
	bool_and(sketch_set_send(packed::text::sketchset) = sketch_set_send(packed))
FROM sets;

SELECT count(*) FILTER (WHERE packed @> q), bool_and(packed @> q = (q = ANY (plain))),
	bool_and(ARRAY(SELECT (sketch, distance) FROM sketch_set_nearest(packed, q, 20)) =
			 ARRAY(SELECT (s, s <-> q) FROM unnest(plain) s ORDER BY s <-> q, s LIMIT 20))
FROM sets, unnest(ARRAY[plain[1], plain[3000], plain[7] # plain[2000], plain[1] # plain[1]]) q;

DROP TABLE members, sets;
