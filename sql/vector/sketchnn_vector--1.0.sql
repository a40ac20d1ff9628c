\echo Use "CREATE EXTENSION sketchnn_vector" to load this file. \quit

-- Operator classes for pgvector's types, under its names and with its operators.
-- Names of other extensions are qualified, since any schema on the search path may have the same.
DO $$
DECLARE
	sketchnn regnamespace := extnamespace FROM pg_extension WHERE extname = 'sketchnn';
	pgvector regnamespace := extnamespace FROM pg_extension WHERE extname = 'vector';
	class record;
BEGIN
	IF NOT EXISTS (
		SELECT FROM pg_type t
			JOIN pg_depend d ON (d.classid, d.objid, d.deptype) = (t.tableoid, t.oid, 'e')
			JOIN pg_extension e ON e.oid = d.refobjid
		WHERE t.typname = 'halfvec' AND e.extname = 'vector')
	THEN
		RAISE feature_not_supported USING MESSAGE = 'sketchnn_vector needs pgvector 0.7.0 or later',
			HINT = 'Install a newer pgvector, then run ALTER EXTENSION vector UPDATE.';
	END IF;

	FOR class IN
		SELECT * FROM (VALUES ('vector'), ('halfvec')) AS types (type), LATERAL (VALUES
			('l2', 'DEFAULT', '<->', 'l2_distance', 'Euclidean distance'),
			('l1', '', '<+>', 'l1_distance', 'taxicab distance'),
			('cosine', '', '<=>', 'cosine_distance', 'cosine distance'),
			('ip', '', '<#>', pg_catalog.concat(type, '_negative_inner_product'), 'negative inner product')
		) AS metrics (metric, is_default, operator, distance, comment)
	LOOP
		EXECUTE pg_catalog.format($sql$
			CREATE OPERATOR CLASS %3$s_%4$s_ops %5$s FOR TYPE %2$s.%3$s USING sketchnn AS
				OPERATOR 1 %2$s.%6$s (%2$s.%3$s, %2$s.%3$s) FOR ORDER BY pg_catalog.float_ops,
				FUNCTION 1 %2$s.%7$s(%2$s.%3$s, %2$s.%3$s),
				FUNCTION 2 %1$s.sketchnn_%4$s_column(internal);
			COMMENT ON OPERATOR CLASS %3$s_%4$s_ops USING sketchnn IS %8$L;
			COMMENT ON OPERATOR FAMILY %3$s_%4$s_ops USING sketchnn IS %8$L;
			$sql$, sketchnn, pgvector, class.type, class.metric, class.is_default, class.operator,
			class.distance, class.comment);
	END LOOP;
END
$$;
