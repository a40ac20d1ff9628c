-- The distance operators on real[] and bytea, and sketchnn_quantize
\set ECHO none
\i sql/include/outcome.sql
\set ECHO all

-- Values
SELECT e, pg_temp.outcome(e) FROM unnest(ARRAY[
	$$'{0,0}'::real[] <-> '{3,4}'$$, $$'{0,0}'::real[] <+> '{3,-4}'$$, $$'{1,2}'::real[] <#> '{3,4}'$$,
	$$'{1,0}'::real[] <#> '{0,1}'$$, $$'{1,0}'::real[] <=> '{0,5}'$$, $$'{1,2}'::real[] <=> '{2,4}'$$,
	$$'{1,2}'::real[] <=> '{-2,-4}'$$, $$'{1,2}'::real[] <=> '{0,0}'$$, $$'{1}'::real[] <-> NULL$$,
	$$'[5:6]={0,0}'::real[] <-> '{3,4}'$$, $$array_remove('{3,NULL,4}'::real[], NULL) <-> '{0,0}'$$,
	$$array_fill(0::real, '{16000}') <+> array_fill(2::real, '{16000}')$$,
	$$('{3e38}'::real[] <-> '{-3e38}')::numeric / 1e38$$, $$'{3e38,3e38}'::real[] <=> '{1e-45,1e-45}'$$,
	$$'{1e-45}'::real[] <-> '{0}'$$, $$'{1e-45}'::real[] <#> '{1e-45}'$$,
	$$'\x00ff'::bytea <-> '\x03fb'$$, $$'\x00ff'::bytea <+> '\xff00'$$
]) e;

-- Bad input
SELECT e, pg_temp.outcome(e) FROM unnest(ARRAY[
	$$'{1,2}'::real[] <-> '{1,2,3}'$$, $$'{1,NaN}'::real[] <-> '{1,2}'$$,
	$$'{1,2}'::real[] <+> '{-Infinity,2}'$$, $$'{0,0}'::real[] <=> '{Infinity,2}'$$,
	$$'{0,0}'::real[] <#> '{NaN,2}'$$, $$'{1,NULL}'::real[] <-> '{1,2}'$$, $$'{}'::real[] <-> '{}'$$,
	$$'{{1,2}}'::real[] <-> '{1,2}'$$, $$array_fill(0::real, '{16001}') <-> '{1}'$$,
	$$'\x00'::bytea <-> '\x0000'$$, $$''::bytea <+> ''$$, $$repeat('a', 16001)::bytea <-> 'a'$$,
	$$'{1}'::real[] <-> '{1e39}'::float8[]$$, $$'{1}'::real[] <-> '{1e-46}'::float8[]$$,
	$$'{1}'::real[] <-> '{NaN}'::numeric[]$$, $$'{1}'::real[] <-> '{NULL}'::int[]$$,
	$$'{a}'::text[] <-> '{1}'::float8[]$$
]) e;

-- Any two arrays of numbers have one operator, but for two of float8.
CREATE DOMAIN embedding AS real[];
CREATE TEMP VIEW array_types AS
	SELECT unnest('{int2[],int4[],int8[],numeric[],real[],float8[],embedding}'::regtype[]) AS type;
SELECT o, split_part(pg_temp.outcome(format($$'{-3,0}'::%s %s '{0,4}'::%s$$, a.type, o, b.type)), ': Could', 1) AS result,
	count(*)
FROM unnest('{<->,<+>,<=>,<#>}'::text[]) o, array_types a, array_types b
GROUP BY o, result ORDER BY o, result;
DROP VIEW array_types;
DROP DOMAIN embedding;

-- The other side is cast before it is measured.
SELECT '{0.1}'::real[] <-> '{0.1}'::float8[], '{0.1}'::real[] <-> '{0.1}'::numeric[];

-- Plain SQL gives the same, for short, compressed and out-of-line values that change from row to row.
CREATE TEMP TABLE vectors AS
SELECT n, (SELECT array_agg((hashint4(id * 10000 + i % period) % 100)::real) FROM generate_series(1, n) i) AS v
FROM unnest('{3,100,3000}'::int[]) n, unnest('{7,9999}'::int[]) period, generate_series(1, 2) id;
SELECT count(*), bool_and(a.v <-> b.v = l2), bool_and(a.v <+> b.v::numeric[] = l1),
	bool_and(a.v::float8[] <#> b.v = -ab), bool_and(abs((a.v <=> b.v::int[]) - cosine) < 1e-12),
	bool_and(sketchnn_quantize(a.v, 1, 100) <-> sketchnn_quantize(b.v, 1, 100) = l2)
FROM vectors a JOIN vectors b USING (n), LATERAL (
	SELECT sqrt(sum((x - y) ^ 2)) AS l2, sum(abs(x - y)) AS l1, sum(x * y) AS ab,
		1 - sum(x * y) / sqrt(sum(x * x) * sum(y * y)) AS cosine
	FROM unnest(a.v::float8[], b.v::float8[]) e (x, y)) plain;

-- A variable that is changed in place is read again.
DO $$
DECLARE
	v real[] := '{0,0}';
BEGIN
	FOR i IN 1..2 LOOP
		v[1] := i;
		RAISE NOTICE '%', v <-> '{0,0}';
	END LOOP;
END $$;

SELECT e, pg_temp.outcome(e) FROM unnest(ARRAY[
	$$sketchnn_quantize('{0,0.5,1.5,254.6,-7,300}')$$, $$sketchnn_quantize('{-1,0,1}', 127, 128)$$,
	$$sketchnn_quantize(ARRAY[1, 2], shift => 16)$$, $$sketchnn_quantize('{3e38,-3e38}', 1e300, 0)$$,
	$$sketchnn_quantize('{1}', 'NaN', 0)$$, $$sketchnn_quantize('{1}', 1, 'Infinity')$$,
	$$sketchnn_quantize('{NaN}')$$, $$sketchnn_quantize('{}')$$
]) e;
