\echo Use "CREATE EXTENSION sketchnn_citext" to load this file. \quit

CREATE FUNCTION sketchnn_citext_edit_distance(citext, citext) RETURNS float8
	AS '$libdir/sketchnn' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 4;
COMMENT ON FUNCTION sketchnn_citext_edit_distance(citext, citext) IS 'Levenshtein distance, ignoring case';
CREATE OPERATOR <~~> (
	LEFTARG = citext, RIGHTARG = citext, FUNCTION = sketchnn_citext_edit_distance, COMMUTATOR = <~~>
);
COMMENT ON OPERATOR <~~> (citext, citext) IS 'Levenshtein distance, ignoring case';

CREATE FUNCTION sketchnn_citext_edit_column(internal) RETURNS internal
	AS '$libdir/sketchnn' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_citext_edit_column(internal) IS 'index support: strings in lower case under edit distance';

CREATE OPERATOR CLASS citext_edit_ops DEFAULT FOR TYPE citext USING sketchnn AS
	OPERATOR 1 <~~> (citext, citext) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 sketchnn_citext_edit_distance(citext, citext),
	FUNCTION 2 sketchnn_citext_edit_column(internal);
COMMENT ON OPERATOR CLASS citext_edit_ops USING sketchnn IS 'Levenshtein distance, ignoring case';
COMMENT ON OPERATOR FAMILY citext_edit_ops USING sketchnn IS 'Levenshtein distance, ignoring case';
