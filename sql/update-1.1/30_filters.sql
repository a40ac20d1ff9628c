-- The planner matches conditions on key columns by each type's own operators, so this has none.
CREATE OPERATOR CLASS sketchnn_key_ops FOR TYPE anynonarray USING sketchnn AS STORAGE anynonarray;
COMMENT ON OPERATOR CLASS sketchnn_key_ops USING sketchnn IS 'a key column, beside the one with the distance';
COMMENT ON OPERATOR FAMILY sketchnn_key_ops USING sketchnn IS 'a key column, beside the one with the distance';

-- It is the default, unless a user's default class for a pseudo-type such as anyrange came first.
UPDATE pg_catalog.pg_opclass keys SET opcdefault = true
WHERE opcname = 'sketchnn_key_ops' AND NOT EXISTS (
	SELECT FROM pg_catalog.pg_opclass own JOIN pg_catalog.pg_type t ON t.oid = own.opcintype
	WHERE own.opcmethod = keys.opcmethod AND own.opcdefault AND t.typtype = 'p' AND t.typname <> 'anyarray')
	AND opcmethod = (SELECT oid FROM pg_catalog.pg_am WHERE amname = 'sketchnn');

CREATE FUNCTION sketchnn_within(distance float8, radius float8) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sketchnn_within IS 'distance <= radius, of which an index may miss a few rows';
