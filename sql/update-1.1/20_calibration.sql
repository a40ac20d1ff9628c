CREATE FUNCTION sketchnn_drop_calibration(index regclass) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION sketchnn_drop_calibration IS 'forgets the recall curves that sketchnn_calibrate has kept';

