-- As released, the scripts of the companion extensions could take another role's object for
-- one of the extension that they require.
DO $$
DECLARE
	script_path text := pg_catalog.current_setting('search_path');
	suspect record;
BEGIN
	SET LOCAL search_path = pg_catalog, pg_temp;
	FOR suspect IN
		SELECT DISTINCT e.extname, pg_describe_object(used_class, used, 0) AS object
		FROM (
			SELECT 'pg_opfamily'::regclass, amprocfamily, 'pg_proc'::regclass, amproc::oid FROM pg_amproc
			UNION ALL SELECT 'pg_opfamily'::regclass, amopfamily, 'pg_operator'::regclass, amopopr FROM pg_amop
			UNION ALL SELECT tableoid, oid, tableoid, oprcom FROM pg_operator WHERE oprcom <> 0
			UNION ALL SELECT tableoid, oid, 'pg_type'::regclass, opcintype FROM pg_opclass
		) AS uses (member_class, member, used_class, used)
			JOIN pg_depend d ON (d.classid, d.objid, d.deptype) = (member_class, member, 'e')
			JOIN pg_extension e ON e.oid = d.refobjid
		WHERE e.extname IN ('sketchnn_vector', 'sketchnn_trgm', 'sketchnn_citext')
			AND (pg_identify_object(used_class, used, 0)).schema <> 'pg_catalog'
			AND NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = (used_class, used, 'e'))
		ORDER BY 1, 2
	LOOP
		RAISE WARNING 'extension "%" uses %, which belongs to no extension', suspect.extname, suspect.object
			USING HINT = 'Unless you added it yourself, drop the extension and create it again.';
	END LOOP;
	PERFORM set_config('search_path', script_path, true);
END
$$;

