\echo Use "CREATE EXTENSION sketchnn_trgm" to load this file. \quit

CREATE FUNCTION sketchnn_trigram_column(internal) RETURNS internal
	AS '$libdir/sketchnn' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_trigram_column(internal) IS 'index support: strings as sets of trigrams';

-- Names of other extensions are qualified, since any schema on the search path may have the same.
DO $$
DECLARE
	pg_trgm regnamespace := extnamespace FROM pg_extension WHERE extname = 'pg_trgm';
BEGIN
	EXECUTE pg_catalog.format($sql$
		CREATE OPERATOR CLASS text_trgm_ops FOR TYPE text USING sketchnn AS
			OPERATOR 1 %1$s.<-> (text, text) FOR ORDER BY pg_catalog.float_ops,
			FUNCTION 1 %1$s.similarity_dist(text, text),
			FUNCTION 2 sketchnn_trigram_column(internal);
		$sql$, pg_trgm);
END
$$;
COMMENT ON OPERATOR CLASS text_trgm_ops USING sketchnn IS 'pg_trgm''s distance';
COMMENT ON OPERATOR FAMILY text_trgm_ops USING sketchnn IS 'pg_trgm''s distance';
