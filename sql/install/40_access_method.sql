CREATE FUNCTION sketchnn_handler(internal) RETURNS index_am_handler
	AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION sketchnn_handler(internal) IS 'handler of the sketchnn access method';

CREATE ACCESS METHOD sketchnn TYPE INDEX HANDLER sketchnn_handler;
COMMENT ON ACCESS METHOD sketchnn IS 'nearest-neighbour index by sketches';

