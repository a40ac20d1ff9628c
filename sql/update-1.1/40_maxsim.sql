
-- On any array, so that it serves pgvector's types without needing them, and leaves the same
-- operator on those types free for VectorChord.
CREATE FUNCTION sketchnn_maxsim_distance(vectors anyarray, query anyarray) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 1000;
COMMENT ON FUNCTION sketchnn_maxsim_distance IS 'negative sum, over the query''s vectors, of the best inner product';
CREATE OPERATOR @# (LEFTARG = anyarray, RIGHTARG = anyarray, FUNCTION = sketchnn_maxsim_distance);
COMMENT ON OPERATOR @# (anyarray, anyarray) IS 'negative MaxSim of a row''s vectors and a query''s';

CREATE FUNCTION sketchnn_maxsim_column(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_maxsim_column(internal) IS 'index support: lists of vectors under MaxSim';

CREATE OPERATOR CLASS real_maxsim_ops FOR TYPE anyarray USING sketchnn AS
	OPERATOR 1 @# (anyarray, anyarray) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 sketchnn_maxsim_distance(anyarray, anyarray),
	FUNCTION 2 sketchnn_maxsim_column(internal);
COMMENT ON OPERATOR CLASS real_maxsim_ops USING sketchnn IS 'negative MaxSim';
COMMENT ON OPERATOR FAMILY real_maxsim_ops USING sketchnn IS 'negative MaxSim';

CREATE OPERATOR CLASS vector_maxsim_ops FOR TYPE anyarray USING sketchnn AS
	OPERATOR 1 @# (anyarray, anyarray) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 sketchnn_maxsim_distance(anyarray, anyarray),
	FUNCTION 2 sketchnn_maxsim_column(internal);
COMMENT ON OPERATOR CLASS vector_maxsim_ops USING sketchnn IS 'negative MaxSim';
COMMENT ON OPERATOR FAMILY vector_maxsim_ops USING sketchnn IS 'negative MaxSim';

CREATE OPERATOR CLASS halfvec_maxsim_ops FOR TYPE anyarray USING sketchnn AS
	OPERATOR 1 @# (anyarray, anyarray) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 sketchnn_maxsim_distance(anyarray, anyarray),
	FUNCTION 2 sketchnn_maxsim_column(internal);
COMMENT ON OPERATOR CLASS halfvec_maxsim_ops USING sketchnn IS 'negative MaxSim';
COMMENT ON OPERATOR FAMILY halfvec_maxsim_ops USING sketchnn IS 'negative MaxSim';
