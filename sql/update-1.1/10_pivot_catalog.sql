-- Schema tools take every table beside the user's for the user's, and write migrations that drop
-- it.  So the tables move to a schema of their own, and views keep their names.
CREATE SCHEMA sketchnn_catalog;
COMMENT ON SCHEMA sketchnn_catalog IS 'the tables of the extension sketchnn';
GRANT USAGE ON SCHEMA sketchnn_catalog TO PUBLIC;

ALTER TABLE sketchnn_pivot_sets SET SCHEMA sketchnn_catalog;
ALTER TABLE sketchnn_pivots SET SCHEMA sketchnn_catalog;
ALTER TABLE sketchnn_pivot_dump SET SCHEMA sketchnn_catalog;

CREATE VIEW sketchnn_pivot_sets WITH (security_invoker) AS TABLE sketchnn_catalog.sketchnn_pivot_sets;
COMMENT ON VIEW sketchnn_pivot_sets IS 'the stored pivot sets';

CREATE VIEW sketchnn_pivots WITH (security_invoker) AS TABLE sketchnn_catalog.sketchnn_pivots;
COMMENT ON VIEW sketchnn_pivots IS 'the balls and hyperplanes of the stored pivot sets';

GRANT SELECT ON sketchnn_pivot_sets, sketchnn_pivots TO PUBLIC;

-- pg_dump may not read views.
CREATE OR REPLACE FUNCTION sketchnn_count_pivot_sets() RETURNS bigint
	LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
	AS $$ SELECT count(*) FROM sketchnn_catalog.sketchnn_pivot_sets $$;

CREATE OR REPLACE FUNCTION sketchnn_dump_pivots() RETURNS SETOF sketchnn_catalog.sketchnn_pivot_dump
	LANGUAGE plpgsql STABLE
	SET search_path = pg_catalog, pg_temp SET row_security = on SET extra_float_digits = 3
AS $$
DECLARE
	hidden bigint := @extschema@.sketchnn_count_pivot_sets() -
		(SELECT count(*) FROM sketchnn_catalog.sketchnn_pivot_sets);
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
		FROM sketchnn_catalog.sketchnn_pivot_sets s
			JOIN sketchnn_catalog.sketchnn_pivots p ON p.pivot_set = s.name
		ORDER BY s.name, p.bit;
END
$$;

-- A dump made by version 1.0 is restored through this name.
CREATE VIEW sketchnn_pivot_dump WITH (security_invoker) AS TABLE sketchnn_catalog.sketchnn_pivot_dump;
COMMENT ON VIEW sketchnn_pivot_dump IS 'takes the pivot sets of a dump';
GRANT SELECT, INSERT ON sketchnn_pivot_dump TO PUBLIC;

CREATE FUNCTION sketchnn_forward_pivot() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	INSERT INTO sketchnn_catalog.sketchnn_pivot_dump SELECT NEW.*;
	RETURN NULL;
END
$$;
COMMENT ON FUNCTION sketchnn_forward_pivot IS 'lets COPY write to the view sketchnn_pivot_dump';

CREATE TRIGGER forward_pivot INSTEAD OF INSERT ON sketchnn_pivot_dump
	FOR EACH ROW EXECUTE FUNCTION @extschema@.sketchnn_forward_pivot();

-- A publication FOR ALL TABLES cannot leave these out, so a subscriber drops what it is sent.
CREATE FUNCTION sketchnn_ignore_change() RETURNS trigger LANGUAGE plpgsql
	AS 'BEGIN RETURN NULL; END';
COMMENT ON FUNCTION sketchnn_ignore_change IS 'keeps logical replication out of the pivot tables';

CREATE TRIGGER ignore_replicated BEFORE INSERT OR UPDATE OR DELETE
	ON sketchnn_catalog.sketchnn_pivot_sets
	FOR EACH ROW EXECUTE FUNCTION @extschema@.sketchnn_ignore_change();
ALTER TABLE sketchnn_catalog.sketchnn_pivot_sets ENABLE REPLICA TRIGGER ignore_replicated;

CREATE TRIGGER ignore_replicated BEFORE INSERT OR UPDATE OR DELETE
	ON sketchnn_catalog.sketchnn_pivots
	FOR EACH ROW EXECUTE FUNCTION @extschema@.sketchnn_ignore_change();
ALTER TABLE sketchnn_catalog.sketchnn_pivots ENABLE REPLICA TRIGGER ignore_replicated;

