-- sketchnn_array
\set ECHO none
\i sql/include/outcome.sql
\set ECHO all

CREATE FUNCTION pg_temp.parsed(input text, OUT shown text, OUT outcome text) LANGUAGE sql AS $$
	SELECT to_json(input)::text, pg_temp.outcome(format('sketchnn_array(%L)', input))
$$;

-- Forms that have one meaning
SELECT parsed.* FROM unnest(ARRAY[
	'[1, 2.5, -3e-2]', '{1,2.5,-3E-2}', '(1, 2.5)', '1,2,3', '1 2 3', '7', '[1,5]', '[1; 2.5]',
	'[ 1 , 2 ]', '[1.5,2, 3]', '[1,2,3, 4]', '[100,200,300]', '[+1, .5, 5., -0]', '[01,02,03]',
	E'[ 1.00e+00 -2.50e-01\n  3.00e+00]', E'1\r\n2\r\n3\r\n', E'1\t2\t3', E'[\n 1,\n 2\n]',
	E'\uFEFF[1, 2]', E'[1,\u00A02, \u22123]', '"[1, 2]"', 'ARRAY[1, 2]',
	E'array([1. , 2.5,\n       3. ], dtype=float32)', $$tensor([1., 2.], device='cuda:0')$$,
	'[np.float32(0.5), np.float64(-1.0)]', '[3.4028235e38, 1e-45, 1e-60]'
]) input, pg_temp.parsed(input);

-- Ambiguous or cut short
SELECT parsed.* FROM unnest(ARRAY[
	'[1,5 2,5]', '1,5;2,5', '[1,5, 2,5]', E'1,5\n2,5', '1,5', '[0,05,1,25]', '[1,234.5, 2]',
	E'[1\u202F234, 5]', '[1.5 2, 3]', E'1 2\n3 4', E'1.5,2.5\n3.5,4.5',
	'[0.1 0.2 ... 0.9]', E'[1, 2, \u2026]', '[1, 2', '[1, 2,', '[1, 2}', '1, 2]', '[1, 2e]',
	'array([1, 2], dtype=flo', '[1, 2] [3]', 'array([1], dtype=int8), array([2])'
]) input, pg_temp.parsed(input);

-- Not a vector
SELECT parsed.* FROM unnest(ARRAY[
	'', '[ ]', '[1,,2]', '[1, 2,]', '[[1, 2], [3, 4]]', '[1, nan]', '[-Infinity]', '{1,NULL}',
	'[1e39]', '[0x10]', '[1.2.3]', '[1-2]', '[1_000]', '["1"]', '"1","2"', E'[1,\n 二]'
]) input, pg_temp.parsed(input);

SELECT e, pg_temp.outcome(e) FROM unnest(ARRAY[
	$$cardinality(sketchnn_array(repeat('1 ', 16000)))$$, $$sketchnn_array(repeat('1 ', 16001))$$,
	$$pg_typeof(sketchnn_array('1'::varchar))$$, $$sketchnn_array(NULL) IS NULL$$,
	$$sketchnn_array('[1,5, 2.5, -3e-2]'::jsonb)$$, $$sketchnn_array('"[1 2]"'::jsonb)$$,
	$$sketchnn_array('[]'::jsonb)$$, $$sketchnn_array('[1, null]'::jsonb)$$,
	$$sketchnn_array('[[1]]'::jsonb)$$, $$sketchnn_array('[1, "2"]'::jsonb)$$,
	$$sketchnn_array('[1e39]'::jsonb)$$, $$sketchnn_array('{"v": [1]}'::jsonb)$$,
	$$sketchnn_array('1'::jsonb)$$
]) e;

-- Whatever PostgreSQL prints comes back bit for bit.
SELECT sketchnn_array(v::text) = v, sketchnn_array(to_jsonb(v)) = v
FROM (SELECT array_agg((hashint4(i) * 10.0 ^ (i % 60 - 40))::real) AS v
	  FROM generate_series(1, 2000) i) random;
