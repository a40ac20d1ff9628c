-- These two now give each function and operator of our schema its exact argument types.  Otherwise
-- another role's overload in that schema could be the better match.

-- The planner inlines this wrapper as long as it is not strict and has no SET clause.
CREATE OR REPLACE FUNCTION sketchnn_enumerate(query @extschema@.sketch, bounds float8[],
	priority text DEFAULT 'score_1', low_bits integer DEFAULT 0, add_bits integer DEFAULT 0)
	RETURNS TABLE (rank bigint, bucket @extschema@.sketch, score float8)
	LANGUAGE sql IMMUTABLE PARALLEL SAFE SUPPORT @extschema@.sketchnn_enumerate_support
AS $$
	SELECT (step).*
	FROM (SELECT @extschema@.sketchnn_enumerate_rows($1, $2, $3, $4, $5, NULL::bigint)) AS s (step)
$$;

CREATE OR REPLACE FUNCTION sketchnn_shard_query(source regclass, col name, operator text DEFAULT NULL,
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

	SELECT format('%I%s OPERATOR(%s.%s) $1::%s', col,
		(SELECT '::' || format_type(oprleft, -1) FROM pg_attribute
		 WHERE attrelid = source AND attname = col AND atttypid <> oprleft),
		oprnamespace::regnamespace, oprname, format_type(oprright, -1))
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
		'LIMIT %s($2::bigint, %L::regclass, VARIADIC ARRAY[%s])',
		branches, '@extschema@.sketchnn_shard_limit', source, shards);
END
$$;

