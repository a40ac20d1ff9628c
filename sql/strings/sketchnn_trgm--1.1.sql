\echo Use "CREATE EXTENSION sketchnn_trgm" to load this file. \quit

CREATE FUNCTION sketchnn_trigram_column(internal) RETURNS internal
	AS '$libdir/sketchnn' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_trigram_column(internal) IS 'index support: strings as sets of trigrams';

CREATE OPERATOR CLASS text_trgm_ops FOR TYPE text USING sketchnn AS
	OPERATOR 1 <-> (text, text) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 similarity_dist(text, text),
	FUNCTION 2 sketchnn_trigram_column(internal);
COMMENT ON OPERATOR CLASS text_trgm_ops USING sketchnn IS 'pg_trgm''s distance';
COMMENT ON OPERATOR FAMILY text_trgm_ops USING sketchnn IS 'pg_trgm''s distance';
