-- Judges the 10 nearest rows by each distance expression against a sort, at the session's recall.
-- Good recall says little of a search that has measured most rows, so the verdict tells how it went.
CREATE FUNCTION pg_temp.recall_verdict(source regclass, VARIADIC distances text[]) RETURNS text
LANGUAGE plpgsql SET enable_seqscan = off SET jit = off AS $$
DECLARE
	distance text;
	truth float8[];
	found float8[];
	scan record;
	rows_in_table bigint;
	asked float8;
	wanted int := 0;
	hits int := 0;
	measured bigint := 0;
BEGIN
	EXECUTE format('SELECT count(*) FROM %s', source) INTO rows_in_table;
	FOREACH distance IN ARRAY distances LOOP
		EXECUTE format('SELECT ARRAY(SELECT d FROM (SELECT %s AS d FROM %s OFFSET 0) unordered ORDER BY d LIMIT 10)',
			distance, source) INTO truth;
		EXECUTE format('SELECT ARRAY(SELECT %s FROM %s ORDER BY 1 LIMIT 10)', distance, source) INTO found;
		scan := sketchnn_last_scan();

		-- Only an approximate search passes rows through the second filter.
		IF cardinality(found) <> cardinality(truth) OR scan.reranked = 0 AND found <> truth THEN
			RETURN 'nearest rows differ for ' || left(distance, 60);
		ELSIF scan.reranked > 0 THEN
			wanted := wanted + 10;
			hits := hits + (SELECT count(*) FROM unnest(found) d WHERE d <= truth[10]);
			measured := measured + scan.distances;
		END IF;
	END LOOP;

	-- The margin is two standard errors of so many draws: 0.06 for 5 searches at 0.95, 0.025 for 30.
	asked := current_setting('sketchnn.recall');
	RETURN CASE
		WHEN wanted = 0 THEN 'agrees exactly'
		WHEN hits < asked * wanted - 2 * sqrt(asked * (1 - asked) * wanted)
			THEN format('only %s of the %s nearest rows found', hits, wanted)
		WHEN measured > rows_in_table * 2 / 3 * wanted / 10 THEN 'agrees, measuring most rows'
		ELSE 'agrees approximately' END;
END $$;

-- Orders a whole table (id, ...) by each distance expression, through its index and without, and
-- gives the first fault or else the verdict above.
CREATE FUNCTION pg_temp.index_verdict(source regclass, VARIADIC distances text[]) RETURNS text
LANGUAGE plpgsql SET enable_seqscan = off SET jit = off AS $$
DECLARE
	distance text;
	query text;
	plan json;
	truth float8[];
	found float8[];
	rows_found bigint;
BEGIN
	FOREACH distance IN ARRAY distances LOOP
		query := format('SELECT id, %s AS d FROM %s ORDER BY d', distance, source);
		EXECUTE 'EXPLAIN (FORMAT json) ' || query INTO plan;
		IF plan #>> '{0,Plan,Search}' IS DISTINCT FROM 'exact' THEN
			RETURN 'index not used for ' || left(distance, 60);
		END IF;
		EXECUTE format('SELECT ARRAY(SELECT d FROM (SELECT %s AS d FROM %s OFFSET 0) unordered ORDER BY d)',
			distance, source) INTO truth;
		-- From PostgreSQL 16, a DISTINCT aggregate beside array_agg would sort its input.
		query := format('SELECT ds, (SELECT count(DISTINCT id) FROM unnest(ids) id) '
			'FROM (SELECT array_agg(d) ds, array_agg(id) ids FROM (%s) scan) whole', query);

		EXECUTE query INTO found, rows_found;
		IF found IS DISTINCT FROM truth OR rows_found <> cardinality(truth) THEN
			RETURN 'exact scan differs for ' || left(distance, 60);
		END IF;

		EXECUTE replace(query, 'ORDER BY d', 'ORDER BY d LIMIT 1000000') INTO found, rows_found;
		IF found IS DISTINCT FROM truth OR rows_found <> cardinality(truth) THEN
			RETURN 'rows lost or repeated for ' || left(distance, 60);
		END IF;
	END LOOP;
	RETURN pg_temp.recall_verdict(source, VARIADIC distances);
END $$;

-- Repeatable data: a number in (-1, 1), and a vector of them.
CREATE FUNCTION pg_temp.noise(seed int, i int) RETURNS float8 LANGUAGE sql IMMUTABLE
	RETURN hashint8(seed * 100003::bigint + i) / 2147483649::float8;
CREATE FUNCTION pg_temp.vector(seed int, dimensions int, scale float8 DEFAULT 1) RETURNS real[]
	LANGUAGE sql IMMUTABLE
	RETURN ARRAY(SELECT (pg_temp.noise(seed, i) * scale)::real FROM generate_series(1, dimensions) i);
