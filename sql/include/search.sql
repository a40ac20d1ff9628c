-- Seeded vectors, and index scans checked against a sort.  Tables have the columns id and v.

-- Uniform in [-1, 1), and the same on every server.
CREATE FUNCTION pg_temp.noise(a bigint, b bigint) RETURNS float8 IMMUTABLE LANGUAGE sql
	RETURN hashint8extended(a * 20011 + b, 1) / 9223372036854775808::float8;

CREATE FUNCTION pg_temp.scattered(id bigint, dimensions int) RETURNS real[] IMMUTABLE LANGUAGE sql
	RETURN ARRAY(SELECT pg_temp.noise(id, j) FROM generate_series(1, dimensions) j);

-- One of 40 clusters that overlap, each stretched along an axis of its own.
CREATE FUNCTION pg_temp.clustered(id bigint, dimensions int) RETURNS real[] IMMUTABLE LANGUAGE sql
	RETURN ARRAY(
		SELECT pg_temp.noise(-1 - id % 40, j) + pg_temp.noise(id, 0) * pg_temp.noise(-41 - id % 40, j)
			+ pg_temp.noise(id, j)
		FROM generate_series(1, dimensions) j);

CREATE FUNCTION pg_temp.plan(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (FORMAT JSON, COSTS OFF) ' || query INTO plan;
	RETURN (
		SELECT string_agg(concat_ws(' ', coalesce(node->>'Custom Plan Provider', node->>'Node Type'),
			node->>'Search', node->>'Index Name'), ', ')
		FROM jsonb_path_query(plan, 'strict $.** ? (exists(@."Node Type"))') node);
END $$;

-- Distances in the order of an index scan.  A NULL k pulls every row.
CREATE FUNCTION pg_temp.scanned(source text, q real[], k bigint, op text = '<->')
RETURNS float8[] LANGUAGE plpgsql SET enable_sort = off SET jit = off AS $$
DECLARE
	query text := format('SELECT v %2$s %3$L::real[] FROM %1$s ORDER BY 1 LIMIT %4$L', source, op, q, k);
	distances float8[];
BEGIN
	ASSERT pg_temp.plan(query) !~ 'Sort', 'the index is not used';
	EXECUTE format('SELECT ARRAY(%s)', query) INTO distances;
	RETURN distances;
END $$;

CREATE FUNCTION pg_temp.sorted(source text, q real[], k bigint, op text = '<->')
RETURNS float8[] LANGUAGE plpgsql SET enable_indexscan = off SET enable_sort = on AS $$
DECLARE
	distances float8[];
BEGIN
	EXECUTE format('SELECT ARRAY(SELECT v %2$s $1 FROM %1$s ORDER BY 1 LIMIT $2)', source, op)
		INTO distances USING q, k;
	RETURN distances;
END $$;

-- The share of k true neighbours among the first k found, which must all be there and in order.
CREATE FUNCTION pg_temp.recall(answer float8[], truth float8[]) RETURNS float8 LANGUAGE plpgsql AS $$
BEGIN
	ASSERT cardinality(answer) = cardinality(truth), 'rows are missing';
	ASSERT answer = ARRAY(SELECT unnest(answer) ORDER BY 1), 'rows are out of order';
	RETURN avg((d <= truth[cardinality(truth)])::int) FROM unnest(answer) d;
END $$;

-- The same, as a mean over the table "queries".
CREATE FUNCTION pg_temp.recall(source text, k int = 10, op text = '<->')
RETURNS float8 LANGUAGE plpgsql AS $$
BEGIN
	RETURN avg(pg_temp.recall(pg_temp.scanned(source, q, k, op), pg_temp.sorted(source, q, k, op)))
	FROM queries;
END $$;

-- Shows a figure only when it is too low.
CREATE FUNCTION pg_temp.at_least(figure float8, least_allowed float8) RETURNS text LANGUAGE sql
	RETURN CASE WHEN figure >= least_allowed THEN 'ok' ELSE figure::text END;

-- Pulls an approximate scan to its end, where every row must have come once.  Returns how many were late.
CREATE FUNCTION pg_temp.late_rows(source text, q real[], op text = '<->')
RETURNS bigint LANGUAGE plpgsql SET enable_sort = off SET jit = off AS $$
DECLARE
	query text := format('SELECT id FROM %1$s ORDER BY v %2$s %3$L::real[] LIMIT 10000000', source, op, q);
	ids int[];
	all_ids int[];
BEGIN
	ASSERT pg_temp.plan(query) !~ 'Sort', 'the index is not used';
	EXECUTE format('SELECT array_agg(id ORDER BY id) FROM %s', source) INTO all_ids;
	EXECUTE format('SELECT array_agg(id ORDER BY id) FROM (%s) s', query) INTO ids;
	ASSERT ids IS NOT DISTINCT FROM all_ids, 'rows are missing or repeated';
	RETURN (sketchnn_last_scan()).late;
END $$;

\set VERBOSITY terse
\pset format unaligned
\pset fieldsep '  =>  '
\pset tuples_only on
