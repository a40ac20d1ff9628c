-- pg_dump refuses a table with row-level security unless its user bypasses that, which would end
-- every ordinary user's dump of the database.  So the sets travel through this table, which is
-- always empty: its dump is the sets that the user may read, and its trigger stores them again.
-- Roles go by name, and numbers as text that does not depend on extra_float_digits.
CREATE TABLE sketchnn_pivot_dump (
	name text NOT NULL,
	format_version integer NOT NULL,
	owner text,
	readers text[] NOT NULL,
	writers text[] NOT NULL,
	metric text NOT NULL,
	opclass text NOT NULL,
	value_type text NOT NULL,
	dimensions integer NOT NULL,
	method text NOT NULL,
	bit integer NOT NULL,
	center text,
	radius text,
	other text,
	center_text text,
	other_text text,
	CONSTRAINT restore_with_triggers_enabled CHECK (false)
);
COMMENT ON TABLE sketchnn_pivot_dump IS 'carries the pivot sets through dump and restore';
GRANT SELECT, INSERT ON sketchnn_pivot_dump TO PUBLIC;

CREATE FUNCTION sketchnn_count_pivot_sets() RETURNS bigint
	LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
	AS $$ SELECT count(*) FROM @extschema@.sketchnn_pivot_sets $$;
COMMENT ON FUNCTION sketchnn_count_pivot_sets IS 'number of pivot sets, readable or not';

CREATE FUNCTION sketchnn_dump_pivots() RETURNS SETOF @extschema@.sketchnn_pivot_dump
	LANGUAGE plpgsql STABLE
	SET search_path = pg_catalog, pg_temp SET row_security = on SET extra_float_digits = 3
AS $$
DECLARE
	hidden bigint := @extschema@.sketchnn_count_pivot_sets() -
		(SELECT count(*) FROM @extschema@.sketchnn_pivot_sets);
BEGIN
	IF hidden > 0 THEN
		RAISE WARNING 'pivot sets that role "%" may not read are left out of the dump', current_user
			USING DETAIL = format('Sets left out: %s.', hidden);
	END IF;
	RETURN QUERY
		WITH roles (oid, name) AS (
			SELECT oid, rolname::text COLLATE "default" FROM pg_roles UNION ALL SELECT 0, 'public')
		SELECT s.name, s.format_version,
			(SELECT r.name FROM roles r WHERE r.oid = s.owner),
			ARRAY(SELECT r.name FROM roles r WHERE r.oid = ANY (s.readers::oid[]) ORDER BY 1),
			ARRAY(SELECT r.name FROM roles r WHERE r.oid = ANY (s.writers::oid[]) ORDER BY 1),
			s.metric, s.opclass, s.value_type, s.dimensions, s.method,
			p.bit, p.center::text, p.radius::text, p.other::text, p.center_text, p.other_text
		FROM @extschema@.sketchnn_pivot_sets s
			JOIN @extschema@.sketchnn_pivots p ON p.pivot_set = s.name
		ORDER BY s.name, p.bit;
END
$$;
COMMENT ON FUNCTION sketchnn_dump_pivots IS 'the readable pivot sets, as pg_dump writes them';

CREATE FUNCTION sketchnn_restore_pivot() RETURNS trigger AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION sketchnn_restore_pivot IS 'stores a pivot that comes from a dump';

CREATE TRIGGER restore_pivot BEFORE INSERT ON sketchnn_pivot_dump
	FOR EACH ROW EXECUTE FUNCTION @extschema@.sketchnn_restore_pivot();
ALTER TABLE sketchnn_pivot_dump ENABLE ALWAYS TRIGGER restore_pivot;

SELECT pg_catalog.pg_extension_config_dump('@extschema@.sketchnn_pivot_dump',
	'UNION ALL SELECT * FROM @extschema@.sketchnn_dump_pivots()');

