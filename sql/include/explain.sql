-- What EXPLAIN ANALYZE says of a query's searches.
CREATE FUNCTION pg_temp.analyzed(query text) RETURNS jsonb LANGUAGE plpgsql SET jit = off AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON, TIMING OFF) ' || query INTO plan;
	RETURN plan;
END $$;

-- The sum of a number over all nodes.
CREATE FUNCTION pg_temp.total(query text, property text) RETURNS numeric LANGUAGE sql
	RETURN (SELECT coalesce(sum(number::numeric), 0)
		FROM jsonb_path_query(pg_temp.analyzed(query), format('strict $.**."%s"', property)::jsonpath) number);

-- The rows that searches have fetched from the table, and that failed its conditions.
CREATE FUNCTION pg_temp.wasted(query text) RETURNS numeric LANGUAGE sql
	RETURN (SELECT coalesce(sum(number::numeric), 0) FROM jsonb_path_query(pg_temp.analyzed(query),
		'strict $.** ? (exists(@."Order By") || exists(@.Search))."Rows Removed by Filter"') number);

-- The rows that searches have handed on to the rest of the plan.
CREATE FUNCTION pg_temp.given(query text) RETURNS numeric LANGUAGE sql
	RETURN (SELECT round(sum(number::numeric)) FROM jsonb_path_query(pg_temp.analyzed(query),
		'strict $.** ? (exists(@.Search))."Actual Rows"') number);

CREATE FUNCTION pg_temp.strategy(query text) RETURNS text LANGUAGE sql
	RETURN (SELECT coalesce(string_agg(concat_ws(', ', node->>'Search', node->>'Checked in Index',
			node->>'Filter Strategy'), '; '), 'no search')
		FROM jsonb_path_query(pg_temp.analyzed(query), 'strict $.** ? (exists(@.Search))') node);

CREATE FUNCTION pg_temp.answer(query text) RETURNS text[] LANGUAGE plpgsql SET jit = off AS $$
DECLARE
	rows text[];
BEGIN
	EXECUTE format('SELECT ARRAY(SELECT s::text FROM (%s) s)', query) INTO rows;
	RETURN rows;
END $$;

-- Whether a query gives the same rows, in the same order, without any index scan.
CREATE FUNCTION pg_temp.is_right(query text) RETURNS boolean LANGUAGE plpgsql SET enable_indexscan = on AS $$
DECLARE
	found text[] := pg_temp.answer(query);
BEGIN
	SET LOCAL enable_indexscan = off;
	RETURN found = pg_temp.answer(query);
END $$;
