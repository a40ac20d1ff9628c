CREATE FUNCTION sketchnn_shard_operator(source regclass, col name, operator text) RETURNS oid
	LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
	column_type regtype;
	result oid;
BEGIN
	SELECT coalesce(nullif(t.typbasetype, 0), t.oid) INTO column_type
	FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
	WHERE a.attrelid = source AND a.attname = col;
	IF NOT FOUND THEN
		RAISE undefined_column
			USING MESSAGE = format('column "%s" of relation %s does not exist', col, source);
	END IF;

	SELECT o.oid INTO result
	FROM pg_opclass c
	JOIN pg_am m ON m.oid = c.opcmethod
	JOIN pg_amop a ON a.amopfamily = c.opcfamily AND a.amoplefttype = c.opcintype
	JOIN pg_operator o ON o.oid = a.amopopr AND o.oprright = o.oprleft
	WHERE m.amname = 'sketchnn' AND coalesce(o.oprname = operator, c.opcdefault)
		AND (c.opcintype = column_type OR (column_type, c.opcintype, 'b', 'i') IN
			(SELECT castsource, casttarget, castmethod::text, castcontext::text FROM pg_cast))
	ORDER BY c.opcintype = column_type DESC
	LIMIT 1;
	IF NOT FOUND THEN
		RAISE undefined_function USING
			MESSAGE = format('sketchnn has no %s for type %s',
				coalesce('operator ' || operator, 'default operator'), column_type),
			HINT = 'Name the distance operator of the shards'' indexes.';
	END IF;
	RETURN result;
END
$$;
COMMENT ON FUNCTION sketchnn_shard_operator(regclass, name, text)
	IS 'internal: the distance operator that a search of shards orders by';

CREATE FUNCTION sketchnn_shard_columns(source regclass, columns name[])
	RETURNS TABLE (name name, type regtype)
	LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp
AS $$
BEGIN
	FOR name, type IN
		SELECT wanted, a.atttypid
		FROM unnest(coalesce(columns, ARRAY(
			SELECT attname FROM pg_attribute
			WHERE attrelid = source AND attnum > 0 AND NOT attisdropped ORDER BY attnum)))
			WITH ORDINALITY w (wanted, place)
		LEFT JOIN pg_attribute a ON a.attrelid = source AND a.attname = wanted
		ORDER BY place
	LOOP
		IF type IS NULL THEN
			RAISE undefined_column
				USING MESSAGE = format('column "%s" of relation %s does not exist', name, source);
		ELSIF name = 'distance' THEN
			RAISE duplicate_column USING
				MESSAGE = 'column "distance" conflicts with the distance that the search returns',
				HINT = 'List the other columns in the argument "columns".';
		END IF;
		RETURN NEXT;
	END LOOP;
END
$$;
COMMENT ON FUNCTION sketchnn_shard_columns(regclass, name[])
	IS 'internal: the columns that a search of shards returns';

CREATE FUNCTION sketchnn_shard_limit(row_count bigint, source regclass, VARIADIC shards regclass[])
	RETURNS bigint LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
	partitions regclass[] := ARRAY(SELECT relid FROM pg_partition_tree(source) WHERE isleaf);
BEGIN
	IF NOT (partitions @> shards AND partitions <@ shards) THEN
		RAISE object_not_in_prerequisite_state USING
			MESSAGE = format('the partitions of %s have changed since this search was written', source),
			HINT = 'Call sketchnn_create_shard_search or sketchnn_shard_query again.';
	END IF;
	RETURN row_count;
END
$$;
COMMENT ON FUNCTION sketchnn_shard_limit(bigint, regclass, regclass[])
	IS 'internal: the LIMIT of a search of shards, or an error if the search would miss a shard';

CREATE FUNCTION sketchnn_shard_query(source regclass, col name, operator text DEFAULT NULL,
		columns name[] DEFAULT NULL, condition text DEFAULT NULL) RETURNS text
	LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
	distance text;
	targets text;
	branches text;
	shards text;
	slow_server name;
BEGIN
	IF source IS NULL OR col IS NULL THEN
		RAISE null_value_not_allowed USING MESSAGE = 'the table and the column must not be null';
	ELSIF (SELECT relkind <> 'p' FROM pg_class WHERE oid = source) THEN
		RAISE wrong_object_type USING MESSAGE = format('%s is not a partitioned table', source);
	ELSIF (SELECT relrowsecurity FROM pg_class WHERE oid = source) THEN
		RAISE feature_not_supported USING
			MESSAGE = format('%s has row-level security', source),
			DETAIL = 'The query reads the partitions, to which the table''s policies do not apply.';
	END IF;

	SELECT format('%I OPERATOR(%s.%s) $1::%s', col, oprnamespace::regnamespace, oprname,
		oprright::regtype)
	INTO distance
	FROM pg_operator WHERE oid = @extschema@.sketchnn_shard_operator(source, col, operator);

	SELECT string_agg(format('%I, ', name), '') INTO targets
	FROM @extschema@.sketchnn_shard_columns(source, columns);

	SELECT string_agg(format(E'  (SELECT %s%s AS distance\n   FROM %s%s ORDER BY distance LIMIT $2)',
		targets, distance, relid, ' WHERE (' || condition || ')'),
		E'\n  UNION ALL\n' ORDER BY relid::text),
		string_agg(format('%L::regclass', relid), ', ' ORDER BY relid::text)
	INTO branches, shards
	FROM pg_partition_tree(source) WHERE isleaf;
	IF branches IS NULL THEN
		RAISE object_not_in_prerequisite_state USING MESSAGE = format('%s has no partitions', source);
	END IF;

	FOR slow_server IN
		SELECT DISTINCT s.srvname
		FROM pg_partition_tree(source) p
		JOIN pg_foreign_table t ON t.ftrelid = p.relid
		JOIN pg_foreign_server s ON s.oid = t.ftserver
		WHERE NOT EXISTS (SELECT FROM pg_options_to_table(s.srvoptions)
			WHERE option_name = 'extensions' AND option_value ~* '\msketchnn\M')
	LOOP
		RAISE WARNING 'server "%" will send all its rows for every search', slow_server
			USING HINT = 'Add sketchnn to the server''s option "extensions".';
	END LOOP;

	-- Only a plain append asks all shards at once.  MATERIALIZED keeps the planner from merging the
	-- branches instead, and from adding a step to each that drops unused columns.
	RETURN format(E'WITH shards AS MATERIALIZED (\n%s\n)\nSELECT * FROM shards ORDER BY distance\n'
		'LIMIT %s($2, %L::regclass, %s)',
		branches, '@extschema@.sketchnn_shard_limit', source, shards);
END
$$;
COMMENT ON FUNCTION sketchnn_shard_query(regclass, name, text, name[], text)
	IS 'text of a query for the $2 rows nearest to $1, which runs on every partition of a table';

-- No SET search_path: the new function belongs in the caller's schema.
CREATE FUNCTION sketchnn_create_shard_search(name text, source regclass, col name,
		operator text DEFAULT NULL, columns name[] DEFAULT NULL, condition text DEFAULT NULL)
	RETURNS void LANGUAGE plpgsql
AS $$
DECLARE
	body pg_catalog.text :=
		@extschema@.sketchnn_shard_query(source, col, operator, columns, condition);
BEGIN
	IF name IS NULL THEN
		RAISE null_value_not_allowed USING MESSAGE = 'the function''s name must not be null';
	END IF;

	EXECUTE (
		SELECT pg_catalog.format(
			'CREATE OR REPLACE FUNCTION %s(%s, bigint) RETURNS TABLE (%s distance %s) '
			'LANGUAGE sql STABLE BEGIN ATOMIC %s; END',
			(SELECT pg_catalog.string_agg(pg_catalog.quote_ident(part), '.')
			 FROM pg_catalog.unnest(pg_catalog.parse_ident(name)) part),
			oprright::pg_catalog.regtype,
			(SELECT pg_catalog.string_agg(pg_catalog.format('%I %s,', c.name, c.type), ' ')
			 FROM @extschema@.sketchnn_shard_columns(source, columns) c),
			oprresult::pg_catalog.regtype, body)
		FROM pg_catalog.pg_operator
		WHERE oid OPERATOR(pg_catalog.=) @extschema@.sketchnn_shard_operator(source, col, operator));
END
$$;
COMMENT ON FUNCTION sketchnn_create_shard_search(text, regclass, name, text, name[], text)
	IS 'creates a function of a value and a row count that searches every partition of a table';
