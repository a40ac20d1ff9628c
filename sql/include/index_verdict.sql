-- pg_temp.index_verdict(table, distances) orders a table (id, ...) by each distance expression,
-- through its index and without, and says 'agrees' or what the first fault is.
CREATE FUNCTION pg_temp.index_verdict(source regclass, VARIADIC distances text[]) RETURNS text
LANGUAGE plpgsql SET enable_seqscan = off SET jit = off AS $$
DECLARE
	distance text;
	query text;
	plan json;
	truth float8[];
	found float8[];
	rows_found bigint;
	wanted int := 0;
	hits int := 0;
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

		IF truth[10] IS NOT NULL THEN
			EXECUTE format('SELECT ARRAY(SELECT %s FROM %s ORDER BY 1 LIMIT 10)', distance, source)
				INTO found;
			wanted := wanted + 10;
			hits := hits + (SELECT count(*) FROM unnest(found) d WHERE d <= truth[10]);
		END IF;
	END LOOP;
	IF hits < 0.8 * wanted THEN
		RETURN format('only %s of the %s nearest rows found', hits, wanted);
	END IF;
	RETURN 'agrees';
END $$;

-- Repeatable data: a number in (-1, 1), and a vector of them.
CREATE FUNCTION pg_temp.noise(seed int, i int) RETURNS float8 LANGUAGE sql IMMUTABLE
	RETURN hashint8(seed * 100003::bigint + i) / 2147483649::float8;
CREATE FUNCTION pg_temp.vector(seed int, dimensions int, scale float8 DEFAULT 1) RETURNS real[]
	LANGUAGE sql IMMUTABLE
	RETURN ARRAY(SELECT (pg_temp.noise(seed, i) * scale)::real FROM generate_series(1, dimensions) i);
