\echo Use "CREATE EXTENSION sketchnn_citext" to load this file. \quit

-- Names of other extensions are qualified, since any schema on the search path may have the same.
DO $$
DECLARE
	citext regnamespace := extnamespace FROM pg_extension WHERE extname = 'citext';
	own regnamespace := extnamespace FROM pg_extension WHERE extname = 'sketchnn_citext';
BEGIN
	EXECUTE pg_catalog.format($sql$
		CREATE FUNCTION sketchnn_citext_edit_distance(%1$s.citext, %1$s.citext) RETURNS float8
			AS '$libdir/sketchnn' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 4;
		COMMENT ON FUNCTION sketchnn_citext_edit_distance(%1$s.citext, %1$s.citext)
			IS 'Levenshtein distance, ignoring case';
		CREATE OPERATOR <~~> (
			LEFTARG = %1$s.citext, RIGHTARG = %1$s.citext, FUNCTION = sketchnn_citext_edit_distance,
			COMMUTATOR = OPERATOR(%2$s.<~~>)
		);
		COMMENT ON OPERATOR <~~> (%1$s.citext, %1$s.citext)
			IS 'Levenshtein distance, ignoring case';

		CREATE FUNCTION sketchnn_citext_edit_column(internal) RETURNS internal
			AS '$libdir/sketchnn' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
		COMMENT ON FUNCTION sketchnn_citext_edit_column(internal)
			IS 'index support: strings in lower case under edit distance';

		CREATE OPERATOR CLASS citext_edit_ops DEFAULT FOR TYPE %1$s.citext USING sketchnn AS
			OPERATOR 1 <~~> (%1$s.citext, %1$s.citext) FOR ORDER BY pg_catalog.float_ops,
			FUNCTION 1 sketchnn_citext_edit_distance(%1$s.citext, %1$s.citext),
			FUNCTION 2 sketchnn_citext_edit_column(internal);
		COMMENT ON OPERATOR CLASS citext_edit_ops USING sketchnn IS 'Levenshtein distance, ignoring case';
		COMMENT ON OPERATOR FAMILY citext_edit_ops USING sketchnn IS 'Levenshtein distance, ignoring case';
		$sql$, citext, own);
END
$$;
