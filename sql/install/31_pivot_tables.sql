-- src/index/pivot_catalog.c reads and writes these two tables by column number.
CREATE TABLE sketchnn_pivot_sets (
	name text COLLATE "C" PRIMARY KEY,
	format_version integer NOT NULL,
	owner regrole NOT NULL,
	readers regrole[] NOT NULL,
	writers regrole[] NOT NULL,
	metric text NOT NULL,
	opclass text NOT NULL,
	value_type text NOT NULL,
	dimensions integer NOT NULL,
	method text NOT NULL,
	width integer NOT NULL
);
COMMENT ON TABLE sketchnn_pivot_sets IS 'the stored pivot sets';

CREATE TABLE sketchnn_pivots (
	pivot_set text COLLATE "C",
	bit integer,
	center real[],
	radius float8,
	other real[],
	center_text text,
	other_text text,
	PRIMARY KEY (pivot_set, bit)
);
COMMENT ON TABLE sketchnn_pivots IS 'the balls and hyperplanes of the stored pivot sets';

-- Role 0 is PUBLIC.  Every writer is also a reader.
ALTER TABLE sketchnn_pivot_sets ENABLE ROW LEVEL SECURITY;
CREATE POLICY readers ON sketchnn_pivot_sets FOR SELECT USING (EXISTS (
	SELECT FROM pg_catalog.unnest(pg_catalog.array_append(readers, owner)) AS r (role)
	WHERE role::oid OPERATOR(pg_catalog.=) 0::oid OR pg_catalog.pg_has_role(role::oid, 'USAGE'::text)));

ALTER TABLE sketchnn_pivots ENABLE ROW LEVEL SECURITY;
CREATE POLICY readers ON sketchnn_pivots FOR SELECT USING (EXISTS (
	SELECT FROM @extschema@.sketchnn_pivot_sets WHERE name OPERATOR(pg_catalog.=) pivot_set));

GRANT SELECT ON sketchnn_pivot_sets, sketchnn_pivots TO PUBLIC;

CREATE FUNCTION sketchnn_refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	RAISE feature_not_supported USING
		MESSAGE = pg_catalog.format('cannot change table "%s" directly', TG_TABLE_NAME),
		HINT = 'Use sketchnn_train, sketchnn_add_pivot and sketchnn_drop_pivots.';
END
$$;
COMMENT ON FUNCTION sketchnn_refuse_change IS 'keeps the pivot tables to the functions that manage them';

CREATE TRIGGER refuse_change BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON sketchnn_pivot_sets
	EXECUTE FUNCTION @extschema@.sketchnn_refuse_change();
CREATE TRIGGER refuse_change BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON sketchnn_pivots
	EXECUTE FUNCTION @extschema@.sketchnn_refuse_change();

