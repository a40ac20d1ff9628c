CREATE FUNCTION sketchnn_train(name text, source regclass, col text, width integer DEFAULT NULL,
	method text DEFAULT NULL, opclass text DEFAULT NULL, trials integer DEFAULT NULL,
	sample integer DEFAULT NULL, seed bigint DEFAULT 0) RETURNS integer
	AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION sketchnn_train IS 'trains and stores a pivot set, and returns its width';

CREATE FUNCTION sketchnn_add_pivot(name text, center anycompatible, radius float8,
	opclass text DEFAULT NULL) RETURNS integer
	AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION sketchnn_add_pivot IS 'adds a ball to a new or stored pivot set, and returns its bit';

CREATE FUNCTION sketchnn_add_hyperplane(name text, center anycompatible, other anycompatible,
	opclass text DEFAULT NULL) RETURNS integer
	AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION sketchnn_add_hyperplane IS
	'adds the hyperplane between two values to a new or stored pivot set, and returns its bit';

CREATE FUNCTION sketchnn_drop_pivots(name text, if_exists boolean DEFAULT false) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION sketchnn_drop_pivots IS 'removes a pivot set';

CREATE FUNCTION sketchnn_grant_pivots(name text, role text, writable boolean DEFAULT false)
	RETURNS void AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION sketchnn_grant_pivots IS 'lets a role use a pivot set, or also change it';

CREATE FUNCTION sketchnn_revoke_pivots(name text, role text) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION sketchnn_revoke_pivots IS 'takes back what a role was granted on a pivot set';

CREATE FUNCTION sketchnn_reassign_pivots(name text, role text) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION sketchnn_reassign_pivots IS 'gives a pivot set a new owner';

CREATE FUNCTION sketchnn_sketch(value anycompatible, pivot_set text) RETURNS @extschema@.sketch
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION sketchnn_sketch IS 'sketch of a value under a pivot set';

CREATE FUNCTION sketchnn_bounds(value anycompatible, pivot_set text) RETURNS float8[]
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION sketchnn_bounds IS 'distances from a value to the boundaries of a pivot set, bit 0 first';

CREATE FUNCTION sketchnn_quality(pivot_set text, source regclass, col text,
	OUT collision_probability float8, OUT spread float8, OUT distortion float8,
	OUT empty_buckets numeric, OUT buckets bigint, OUT largest_bucket bigint, OUT rows bigint)
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT;
COMMENT ON FUNCTION sketchnn_quality IS 'how evenly a pivot set spreads the values of a column';

