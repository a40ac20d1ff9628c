/* The first column of pg_dist_partition is a table, and that of pg_dist_local_group this node's
 * group. */
#include "postgres.h"

#include "access/genam.h"
#include "access/stratnum.h"
#include "access/table.h"
#include "catalog/pg_namespace.h"
#include "miscadmin.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "index/base/citus.h"

bool
snn_citus_is_loaded(void)
{
	return strstr(shared_preload_libraries_string, "citus") != NULL;
}

static Oid
find_catalog(const char *name)
{
	return snn_citus_is_loaded() ? get_relname_relid(name, PG_CATALOG_NAMESPACE) : InvalidOid;
}

static bool
has_row(Oid catalog, Oid index, RegProcedure test, Datum operand)
{
	if (!OidIsValid(catalog))
		return false;

	Relation table = table_open(catalog, AccessShareLock);
	ScanKeyData key;

	ScanKeyInit(&key, 1, BTEqualStrategyNumber, test, operand);

	SysScanDesc scan = systable_beginscan(table, index, OidIsValid(index), NULL, 1, &key);
	bool found = systable_getnext(scan) != NULL;

	systable_endscan(scan);
	table_close(table, AccessShareLock);
	return found;
}

bool
snn_table_is_distributed(Oid table)
{
	return has_row(find_catalog("pg_dist_partition"),
				   find_catalog("pg_dist_partition_logical_relid_index"), F_OIDEQ,
				   ObjectIdGetDatum(table));
}

bool
snn_is_citus_worker(void)
{
	return has_row(find_catalog("pg_dist_local_group"), InvalidOid, F_INT4NE, Int32GetDatum(0));
}

void
snn_citus_warn_unless_preloaded(void)
{
	if (snn_citus_is_loaded() && !strstr(shared_preload_libraries_string, "sketchnn") &&
		!strstr(session_preload_libraries_string, "sketchnn") && !snn_is_citus_worker() &&
		OidIsValid(find_catalog("pg_dist_partition")))
		ereport(WARNING,
				(errmsg("SET of a sketchnn setting does not reach the workers of Citus"),
				 errhint("Add sketchnn after citus in shared_preload_libraries, and every search "
						 "that is affected will say so.")));
}
