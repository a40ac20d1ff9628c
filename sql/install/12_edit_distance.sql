-- Edit distance

CREATE FUNCTION sketchnn_edit_distance(text, text) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 4;
COMMENT ON FUNCTION sketchnn_edit_distance(text, text) IS 'Levenshtein distance, in characters';
CREATE OPERATOR <~~> (
	LEFTARG = text, RIGHTARG = text, FUNCTION = sketchnn_edit_distance, COMMUTATOR = <~~>
);
COMMENT ON OPERATOR <~~> (text, text) IS 'Levenshtein distance, in characters';

