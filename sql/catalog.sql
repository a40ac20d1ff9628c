-- Rules that every object of the extension follows.
CREATE TEMP VIEW members AS
SELECT d.classid, d.objid, o.type, o.identity,
	CASE WHEN d.classid IN ('pg_opclass'::regclass, 'pg_opfamily'::regclass) THEN a.object_names[2]
		ELSE regexp_replace(a.object_names[cardinality(a.object_names)], '^.*\.', '') END AS name
FROM pg_depend d
JOIN pg_extension e ON e.oid = d.refobjid AND d.refclassid = 'pg_extension'::regclass,
	pg_identify_object(d.classid, d.objid, 0) o,
	pg_identify_object_as_address(d.classid, d.objid, 0) a
WHERE e.extname = 'sketchnn' AND d.deptype = 'e'
	-- Array types and row types come with their owners.
	AND NOT EXISTS (SELECT FROM pg_depend i
		WHERE (i.classid, i.objid, i.deptype) = (d.classid, d.objid, 'i'));

SELECT type, name FROM members WHERE name IN ('sketchnn', 'sketchnn_handler') ORDER BY name;

-- Each has a comment.  An operator family comes with its class.
SELECT type, identity FROM members
WHERE type <> 'operator family'
	AND obj_description(objid, classid::regclass::text) IS NULL;

-- No name can collide with another extension's.  Operator classes are named per access method.
SELECT type, identity FROM members
WHERE type NOT IN ('cast', 'operator', 'operator class', 'operator family')
	AND name !~ '^sketch(nn)?_' AND name NOT IN ('sketch', 'sketchset', 'sketchnn');

-- No function that runs with its owner's rights follows the caller's search_path.
SELECT identity FROM members JOIN pg_proc p ON type = 'function' AND p.oid = objid
WHERE prosecdef AND coalesce(proconfig::text, '') !~ 'search_path=';
