-- Vectors as people paste them

CREATE FUNCTION sketchnn_array(value text) RETURNS real[]
	AS 'MODULE_PATHNAME', 'sketchnn_array_from_text' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_array(text) IS 'reads a vector from JSON, SQL or NumPy text';

CREATE FUNCTION sketchnn_array(value jsonb) RETURNS real[]
	AS 'MODULE_PATHNAME', 'sketchnn_array_from_jsonb' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_array(jsonb) IS 'reads a vector from a JSON array of numbers';

